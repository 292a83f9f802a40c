"""lotwise explain"""

from argparse import Namespace

from lotwise.cli.commands.printing import DONE, show
from lotwise.files.storage import checked_path
from lotwise.jobs.explain_job import explain_sku
from lotwise.options import Options
from lotwise.phrases import plain
from lotwise.reports.charts.canvas import check_plot, save
from lotwise.reports.charts.sku_chart import sku_figure
from lotwise.reports.explanation import explanation_lines


def run(flags: Namespace, options: Options) -> int:
    if options.plot:
        check_plot(checked_path(options.plot))
    explained = explain_sku(options, flags.input, flags.sku)
    if options.plot:
        save(sku_figure(explained), checked_path(options.plot))
    results = {name: plain(value) for name, value in explained.results.items()}
    totals = {"rows": 1, "invalid_rows": 0, "total_annual_cost": results["annual_cost"]}
    data = totals | results | {"warnings": explained.notes}
    if explained.stock:
        data["replay"] = explained.stock.figures
    show(
        flags,
        options,
        explained.notes,
        as_json=lambda: data,
        as_lines=lambda: explanation_lines(explained),
    )
    return DONE
