"""What a feature says to people. It gives words and figures, and `reports` lays them out."""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum, auto
from typing import Any, ClassVar, NamedTuple, TypeAlias

from lotwise.kernel.tiles.inputs import Inputs
from lotwise.phrases import money
from lotwise.planning.totals.tally import Tally

Figures: TypeAlias = Mapping[str, Any]  # a job's summary, or one SKU's results


class Topic(IntEnum):
    """What a line of the summary is about. The lines are printed in this order."""

    COST = auto()
    ORDER_NOW = auto()
    PURCHASES = auto()
    SAVINGS = auto()
    SPACE = auto()
    STOCK = auto()
    PURCHASE_ORDERS = auto()
    CERTAINTY = auto()


class TotalLine(NamedTuple):
    """A line of the summary. It replaces an earlier one with the same label."""

    topic: Topic
    label: str
    amount: str
    remark: str = ""


class TextTable(NamedTuple):
    """The first row is the header. The first column holds names, and the others numbers."""

    title: str
    rows: Sequence[Sequence[str]]
    footnotes: Sequence[str] = ()


class Baseline(NamedTuple):
    """Other orders with which a plan is compared."""

    saving: str  # the result column
    name: str  # in the summary's bridge
    words: str
    order_header: str  # over a column of its quantities
    versus: Callable[[Figures], str]  # what follows the saving, given the summary


class Reasoning(NamedTuple):
    """Sentences about one SKU, for each part of its explanation."""

    advice: Sequence[str] = ()
    why: Sequence[str] = ()  # in place of the paper's theorem
    theorem_notes: Sequence[str] = ()
    choice: Sequence[str] = ()
    comparison: Sequence[str] = ()


class Influence(NamedTuple):
    """What 1% more of a parameter does, to first order. The cost includes a change of price."""

    name: str
    cost_change: float
    qty_change_percent: float


class Wording:
    """By default a feature says nothing."""

    previewed: ClassVar[tuple[str, ...]] = ()  # its columns that the terminal shows
    crowds_preview: ClassVar[str] = ""  # with this column, there is no room for the regime
    cost_parts: ClassVar[Mapping[str, str]] = {}  # words for its columns that are part of the cost
    # Its templates, by their place in the report: "lead", "first", "suppliers" or "last".
    sections: ClassVar[Mapping[str, str]] = {}

    def total_lines(self, summary: Figures) -> list[TotalLine]:
        return []

    def caveats(self, summary: Figures) -> list[str]:
        """Sentences that follow the totals."""
        return []

    def alerts(self, summary: Figures) -> list[str]:
        """Lines on what needs a person, for the terminal."""
        return []

    def bridge_notes(self, summary: Figures) -> list[str]:
        """Sentences that follow the steps from today to the plan."""
        return []

    def tables(self, summary: Figures) -> list[TextTable]:
        return []

    def sources(self, summary: Figures) -> dict[str, Figures]:
        """Further parameters to list, each described as the summary describes its own."""
        return {}

    def assumption(self, summary: Figures) -> str:
        """A clause on demand, in place of the report's "Demand is steady and known"."""
        return ""

    def page_values(self, summary: Figures, tally: Tally) -> dict[str, Any]:
        """What its templates need beside the summary."""
        return {}

    def reasoning(self, results: Figures, decided: Figures, inputs: Inputs) -> Reasoning:
        """`decided` is the summary of any step across SKUs."""
        return Reasoning()


def saving_words(saving: float) -> str:
    return f"saves {money(saving)}" if saving >= 0 else f"costs {money(-saving)} more"
