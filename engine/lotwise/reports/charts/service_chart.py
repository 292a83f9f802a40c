"""The stock that each fill rate took in a replay, under the plan and under its rivals."""

from lotwise.jobs.replay_job import Replayed
from lotwise.reports.charts.canvas import BLUE, GREY, INK, ORANGE, Figure, new_figure


def service_figure(replayed: Replayed) -> Figure | None:
    """None if there is no curve to draw."""
    summary = replayed.summary
    if not (replayed.plan_curve or replayed.cover_curve):
        return None
    figure, (panel,) = new_figure(1, (8, 4.2))
    if replayed.cover_curve:
        rates, stocks = zip(*replayed.cover_curve, strict=True)
        panel.plot(rates, stocks, "o-", color=GREY, markersize=3, label="weeks of cover")
    if replayed.plan_curve:
        rates, stocks = zip(*replayed.plan_curve.values(), strict=True)
        levels = ", ".join(f"{level:.0%}" for level in replayed.plan_curve)
        panel.plot(rates, stocks, "o-", color=BLUE, markersize=4, label=f"planned for {levels}")
    panel.plot(summary.fill_rate, summary.stock_value, "D", color=INK, label="this plan")
    if summary.get("compared_rows") == summary.replayed_rows and summary.current_fill_rate:
        today = summary.current_fill_rate, summary.current_stock_value
        panel.plot(*today, "s", color=ORANGE, label="today's min/max")
    panel.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    panel.set(xlabel="Fill rate that was reached", ylabel="Mean stock value", ylim=(0, None))
    panel.legend(loc="upper left", frameon=False)
    return figure
