"""What a parameter states about itself. Reading, checks, advice and help all follow from it."""

from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf
from typing import Any, Literal, TypeAlias

from lotwise.options import as_flag

Period: TypeAlias = Literal["year", "quarter", "month", "week", "day"]


class Kind(Enum):
    """What a value measures. That decides which signs its cells may hold, and how it converts."""

    QUANTITY = auto()  # units of the product
    FLOW = auto()  # units in a period
    SPREAD = auto()  # the standard deviation of a flow, which grows with the root of the period
    MONEY = auto()
    RATE = auto()  # a share of an amount, which may be written as 20%
    CHANCE = auto()
    DURATION = auto()
    VOLUME = auto()
    TERMS = auto()  # text, such as "2/10 net 30"


@dataclass(frozen=True)
class Bounds:
    """The values that are allowed, and the `words` that say so in a message."""

    words: str
    lowest: float = 0.0
    allows_lowest: bool = True
    highest: float = inf
    allows_highest: bool = False

    def accepts(self, values: Any) -> Any:
        """Whether a number, or each of an array, is in range. NaN never is."""
        large_enough = values >= self.lowest if self.allows_lowest else values > self.lowest
        small_enough = values <= self.highest if self.allows_highest else values < self.highest
        return large_enough & small_enough


NOT_NEGATIVE = Bounds("a finite number, 0 or more")
POSITIVE = Bounds("a finite number above 0", allows_lowest=False)
MAY_BE_UNLIMITED = Bounds("0 or more", allows_highest=True)
FINITE = Bounds("a finite number", lowest=-inf, allows_lowest=False)
BELOW_ONE = Bounds("0 or more, and below 1", highest=1.0)
BETWEEN_ZERO_AND_ONE = Bounds(
    "above 0 and below 1, such as 0.95 or 95%", allows_lowest=False, highest=1.0
)


@dataclass(frozen=True)
class Unlikely:
    """Values `above` this are valid, but mostly come from a wrong unit."""

    above: float
    warning: str  # with {name}, and {where} for the count of rows


@dataclass(frozen=True, kw_only=True)
class ParameterSpec:
    """One way to give a parameter, such as `weekly_demand`.

    Specs with the same `slot` are forms of one parameter, of which a job takes only one. The
    slot is the name under which the values reach the kernels.
    """

    name: str
    slot: str
    kind: Kind
    unit: str
    meaning: str
    bounds: Bounds = NOT_NEGATIVE
    unlikely: Unlikely | None = None

    # When it is read.
    required: bool = False
    required_with: str = ""  # what makes it required, in words for the help
    default: str = ""  # what holds without it, as the summary words it
    blank_is_zero: bool = False  # a blank cell means "none", as 0 does
    blank_is_absent: bool = False  # a blank cell counts as if there were no column
    option: str = ""  # it is refused without this option
    other_option: str = ""  # which will do as well
    on_request: str = ""  # it is passed over, unless this flag asks for it
    in_offers: bool = False  # an offer may change it
    in_sweeps: bool = True
    since: tuple[int, int] = (1, 1)  # a later release's statuses go at the end of the enum

    # How its values convert to the slot's unit.
    period: Period | None = None  # what it is counted in, or counted for
    switches: dict[str, Any] = field(default_factory=dict, hash=False)  # the kernel's `UnitFlags`
    scale: float = 1.0  # for a slot that the kernel does not convert

    # How a header names it. All but `aliases` are in lower case, with no spaces.
    aliases: tuple[str, ...] = ()
    spellings: tuple[str, ...] = ()  # which are read as the name is
    stems: tuple[str, ...] = ()  # which name it only together with a unit
    lookalikes: str = ""  # which earn advice, and are never read unasked; separated by spaces
    unit_words: tuple[str, ...] = ()  # harmless after the name
    takes_any_period: bool = False  # a period after the name picks the form that has it
    never_per_unit: bool = False  # a header that says "per unit" is refused

    @property
    def read_only_with(self) -> str:
        """The flag or the command without which it is not read; mostly none."""
        flags = [as_flag(option) for option in (self.option, self.other_option) if option]
        return self.on_request or " or ".join(flags)

    @property
    def is_rate(self) -> bool:
        return self.kind is Kind.RATE

    @property
    def is_money(self) -> bool:
        return self.kind is Kind.MONEY

    @property
    def is_text(self) -> bool:
        return self.kind is Kind.TERMS

    @property
    def may_be_percent(self) -> bool:
        return self.kind in (Kind.RATE, Kind.CHANCE)
