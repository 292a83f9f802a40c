"""Turn saved benchmark results into benchmarks/figures.md, and docs/performance.md's part of it.

python -m benchmarks.figures .benchmarks/full.json

Without an argument, it only selects the figures of docs/performance.md again.
"""

import json
import sys
from pathlib import Path
from typing import Any

from benchmarks.headlines import HEADLINES

ROOT = Path(__file__).parent.parent
FULL_PAGE = ROOT / "benchmarks" / "figures.md"
USERS_PAGE = ROOT / "docs" / "performance.md"
_CHART = ROOT / "docs" / "performance.png"
_START = "<!-- figures -->\n"
_END = "<!-- end of figures -->\n"

# The name that `race.figure` takes for each table, and its heading, in the order of the page.
TABLES = {
    "memory": "A catalogue in memory",
    "options": "The cost of options",
    "files": "From file to file",
    "sweeps": "Sweeps",
    "promise": "What a plan delivers",
    "replay": "Replays",
    "forecast": "Forecasts",
    "peers": "Against other tools",
    "footprint": "Memory that the command uses",
    "small": "Small jobs and start-up",
    "cores": "Threads and cluster workers",
    "tuning": "Parquet output settings",
    "gate": "The CI gate",
}


def _digits(value: float) -> str:
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def _target(figure: dict[str, Any]) -> str:
    if figure["at_most"]:
        target = f"≤ {figure['at_most']:,}"
        is_missed = figure["value"] > figure["at_most"]
    elif figure["at_least"]:
        target = f"≥ {figure['at_least']:,}"
        is_missed = figure["value"] < figure["at_least"]
    else:
        return ""
    return f"{target}, **missed**" if is_missed else target


def _row(figure: dict[str, Any]) -> str:
    unit = "×" if figure["unit"] == "×" else f" {figure['unit']}"
    return f"| {figure['name']} | {_digits(figure['value'])}{unit} | {_target(figure)} |"


def _table(heading: str, rows: list[str]) -> list[str]:
    return [
        f"### {heading}",
        "",
        "| figure | measured | target |",
        "| --- | --- | --- |",
        *rows,
        "",
    ]


def table_lines(figures: list[dict[str, Any]]) -> list[str]:
    """Return Markdown with a heading and a table for each of TABLES that has figures."""
    rows: dict[str, list[str]] = {table: [] for table in TABLES}
    for figure in figures:
        rows[figure["table"]].append(_row(figure))
    lines = []
    for table, heading in TABLES.items():
        if rows[table]:
            lines += _table(heading, rows[table])
    return lines


def headline_lines() -> list[str]:
    """Return the tables of HEADLINES, with the values that the full page has."""
    cells_by_name = {}
    for line in figures_on(FULL_PAGE):
        if line.startswith("| "):
            name, cells = line.removeprefix("| ").split(" | ", 1)
            cells_by_name[name] = cells
    lines = []
    for heading, labels in HEADLINES.items():
        rows = [f"| {label} | {cells_by_name[name]}" for name, label in labels.items()]
        lines += _table(heading, rows)
    return lines


def figures_on(page: Path) -> list[str]:
    """Return the generated lines of a page."""
    return page.read_text(encoding="utf-8").split(_START)[1].split(_END)[0].splitlines()


def _write_figures(page: Path, lines: list[str]) -> None:
    before, rest = page.read_text(encoding="utf-8").split(_START)
    after = rest.split(_END)[1]
    page.write_text(before + _START + "\n".join(lines) + "\n" + _END + after, encoding="utf-8")


def _bar_colour(contender: str) -> str:
    if contender == "lotwise":
        return "#0072B2"
    return "#C9D1D9" if "floor" in contender else "#66727F"


def _draw(rates: dict[str, float], path: Path) -> None:
    from matplotlib import pyplot

    names = sorted(rates, key=rates.__getitem__)
    figure, panel = pyplot.subplots(figsize=(7.5, 3.4), layout="constrained")
    colours = [_bar_colour(name) for name in names]
    bars = panel.barh(names, [rates[name] for name in names], color=colours)
    panel.bar_label(bars, [_digits(rates[name]) for name in names], padding=3)
    panel.set_xlabel("Million rows a second, in memory")
    panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main(results: str | None = None) -> None:
    if results:
        benchmarks = json.loads(Path(results).read_text())["benchmarks"]
        extras = [benchmark["extra_info"] for benchmark in benchmarks]
        figures = [figure for extra in extras for figure in extra.get("figures", [])]
        _write_figures(FULL_PAGE, table_lines(figures))
        _draw(next(extra["rates"] for extra in extras if "rates" in extra), _CHART)
    _write_figures(USERS_PAGE, headline_lines())


if __name__ == "__main__":
    main(*sys.argv[1:])
