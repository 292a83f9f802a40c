"""Write the parameter tables of docs/reference/columns.md from the parameters' specs.

python -m docs.site.parameter_table
"""

import re
from pathlib import Path

from lotwise.cli.parameter_help import is_first_form, specs_by_flag, when_absent
from lotwise.parameters.spec import ParameterSpec

PAGE = Path(__file__).parents[1] / "reference" / "columns.md"
_START = "<!-- parameters: written by `python -m docs.site.parameter_table` -->\n"
_END = "<!-- end of parameters -->\n"
_HEADER = ["| name | meaning | unit | allowed | when absent |", "| --- | --- | --- | --- | --- |"]
_ON_THEIR_OWN_PAGE = "--reorder"


def _row(spec: ParameterSpec) -> str:
    names = f"`{spec.name}`"
    if spec.aliases:
        names += f" ({', '.join(f'`{alias}`' for alias in spec.aliases)})"
    if is_first_form(spec):
        absent = re.sub(r"--[\w-]+( price)?|\w+_\w+", r"`\g<0>`", when_absent(spec))
    else:
        names = f"or {names}"
        absent = ""
    return f"| {names} | {spec.meaning} | {spec.unit} | {spec.bounds.words} | {absent} |"


def updated_page() -> str:
    """Return the page's text with its tables as the specs now give them."""
    lines = []
    for flag, specs in specs_by_flag().items():
        if flag == _ON_THEIR_OWN_PAGE:
            continue
        if flag:
            lines += ["", f"Read only with `{flag.replace(' or ', '` or `')}`:"]
        lines += ["", *_HEADER, *map(_row, specs)]
    before, rest = PAGE.read_text(encoding="utf-8").split(_START)
    return before + _START + "\n".join(lines) + "\n\n" + _END + rest.split(_END)[1]


if __name__ == "__main__":
    PAGE.write_text(updated_page(), encoding="utf-8")
