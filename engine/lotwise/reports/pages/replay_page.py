"""The report of a replay."""

import os

from lotwise.jobs.replay_job import Replayed
from lotwise.reports import replay_text, wording
from lotwise.reports.charts.canvas import inline_svg
from lotwise.reports.charts.service_chart import service_figure
from lotwise.reports.pages.rendering import rendered


def replay_html(replayed: Replayed) -> str:
    summary = replayed.summary
    figure = service_figure(replayed)
    return rendered(
        "replay.html",
        name=os.path.basename(replayed.source.rstrip("/")),
        summary=summary,
        headline=replay_text.headline(summary),
        stock_words=replay_text.stock_words(summary),
        chart=inline_svg(figure) if figure else "",
        scope=replay_text.scope(summary),
        comparisons=replay_text.comparison_tables(summary),
        misses=replay_text.misses_table(summary),
        sources=wording.source_rows(summary, ()),
    )
