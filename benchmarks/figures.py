"""Turn saved benchmark results into the tables and chart of docs/performance.md.

python -m benchmarks.figures .benchmarks/full.json
"""

import json
import sys
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parent.parent / "docs"
_START, _END = "<!-- figures -->\n", "<!-- end of figures -->\n"

# The name that `race.figure` takes for each table, and its heading, in the order of the page.
TABLES = {
    "memory": "A catalogue in memory",
    "options": "The cost of options",
    "files": "From file to file",
    "sweeps": "Sweeps",
    "peers": "Against other tools",
    "footprint": "Memory that the command uses",
    "small": "Small jobs and start-up",
    "cores": "Threads and cluster workers",
    "tuning": "Parquet output settings",
    "gate": "The CI gate",
}


def _amount(value: float, unit: str) -> str:
    digits = f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"
    return digits + (unit if unit == "×" else f" {unit}")


def _row(figure: dict[str, Any]) -> str:
    value, unit, most, least = (figure[key] for key in ("value", "unit", "at_most", "at_least"))
    target = f"≤ {most:,}" if most else f"≥ {least:,}" if least else ""
    missed = ", **missed**" if value > (most or value) or value < (least or value) else ""
    return f"| {figure['name']} | {_amount(value, unit)} | {target}{missed} |"


def table_lines(figures: list[dict[str, Any]]) -> list[str]:
    """Markdown with a heading and a table for each of TABLES that has figures."""
    rows: dict[str, list[str]] = {table: [] for table in TABLES}
    for figure in figures:
        rows[figure["table"]].append(_row(figure))
    lines = []
    for table, heading in TABLES.items():
        if rows[table]:
            lines += [f"### {heading}", "", "| figure | measured | target |", "| --- | --- | --- |"]
            lines += [*rows[table], ""]
    return lines


def _draw(rates: dict[str, float], path: Path) -> None:
    from matplotlib import pyplot

    names = sorted(rates, key=rates.__getitem__)
    colours = [
        "#0072B2" if n == "lotwise" else "#C9D1D9" if "floor" in n else "#66727F" for n in names
    ]
    figure, panel = pyplot.subplots(figsize=(7.5, 3.4), layout="constrained")
    bars = panel.barh(names, [rates[name] for name in names], color=colours)
    panel.bar_label(bars, [_amount(rates[name], "") for name in names], padding=3)
    panel.set_xlabel("Million rows a second, in memory")
    panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main(results: str) -> None:
    extras = [each["extra_info"] for each in json.loads(Path(results).read_text())["benchmarks"]]
    lines = table_lines([figure for extra in extras for figure in extra.get("figures", [])])
    page = DOCS / "performance.md"
    before, rest = page.read_text().split(_START)
    page.write_text(before + _START + "\n".join(lines) + "\n" + _END + rest.split(_END)[1])
    _draw(next(extra["rates"] for extra in extras if "rates" in extra), DOCS / "performance.png")


if __name__ == "__main__":
    main(sys.argv[1])
