"""The options of a catalogue job, checked, and the planner that follows from them."""

import math
import numbers
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from typing import Any

from lotwise.errors import InputError
from lotwise.files.table import ReadOptions, Table
from lotwise.jobs.intake import find_key, is_path, missing_key, open_source, recogniser, settle
from lotwise.jobs.offers import Offers
from lotwise.jobs.planner import Planner
from lotwise.jobs.results import earlier_results
from lotwise.parameters.binding import Binding, bind
from lotwise.parameters.given import Terms, require_choice
from lotwise.parameters.numbers import MARKS
from lotwise.parameters.table import FORMS


def check_threads(threads: Any) -> None:
    if threads is not None and not (isinstance(threads, numbers.Integral) and int(threads) > 0):
        raise InputError(f"threads must be a whole number above 0, not {threads!r}.")


def plain(value: Any) -> Any:
    """A value that JSON can hold."""
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value) if math.isfinite(value) else str(float(value))
    return value if isinstance(value, str | int | None) else str(value)


@dataclass(frozen=True)
class Request:
    terms: Terms
    detail: bool = False
    sensitivities: bool = False
    on_invalid: str = "flag"
    offers: Any = None
    key: str | None = None
    space: float | None = None
    rent: bool = True
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    threads: int | None = None
    for_report: bool = False

    def __post_init__(self) -> None:
        require_choice("on_invalid", self.on_invalid, ("flag", "fail"))
        require_choice("decimal", self.decimal or "point", tuple(MARKS))
        check_threads(self.threads)
        if self.space is None:
            if not self.rent:
                raise InputError(
                    "--no-rent makes the shared warehouse a hard limit. Give its size with --space."
                )
            return
        if not isinstance(self.space, numbers.Real) or not 0 <= float(self.space) < math.inf:
            raise InputError(f"--space must be a finite number, 0 or more, not {self.space!r}.")
        if self.sensitivities:
            raise InputError(
                "Sensitivities are per SKU, and --space ties the SKUs together. "
                "Drop one of the two."
            )

    def read_options(self, keep_text: bool = False) -> ReadOptions:
        recognises = recogniser(self.terms, self.key)
        return ReadOptions(recognises, self.sheet, self.encoding, self.decimal, self.key, keep_text)

    def read_offers(self) -> Offers | None:
        if self.offers is None:
            return None
        with closing(
            open_source(self.offers, replace(self.read_options(), sheet=None), "The offers")
        ) as table:
            return Offers.read(table, self.terms, self.key)

    def bind(self, headers: list[str], offers: Offers | None) -> Binding:
        terms, supplied = self.terms, None
        if offers:
            theirs = set(offers.frame.columns) - set(headers)
            columns = {
                name: header for name, header in terms.columns.items() if header not in theirs
            }
            terms = replace(
                terms, columns=columns, ignore=[h for h in terms.ignore if h not in theirs]
            )
            supplied = {slot: override.form for slot, override in offers.overrides.items()}
            if offers.terms:  # a discount needs a price
                supplied.setdefault("unit_cost", FORMS["unit_cost"])
        terms = replace(terms, ignore=[*terms.ignore, *sorted(earlier_results(headers))])
        return bind(
            terms, headers, shared=self.space is not None, rent=self.rent, supplied=supplied
        )

    def planner(self, table: Table, offers: Offers | None) -> Planner:
        key = find_key(table.headers, self.key)
        if offers and key is None:
            raise missing_key(table)
        intake = settle(self.bind(table.headers, offers), table)
        return Planner(
            intake, key, offers, self.detail, self.sensitivities, self.rent, self.for_report
        )

    def settings(self) -> dict[str, Any]:
        """What decides the rows, for an output's metadata."""
        terms = asdict(self.terms)
        for given in ("constants", "fill"):
            terms[given] = {name: plain(value) for name, value in terms[given].items()}
        names = ("detail", "sensitivities", "key", "space", "rent", "sheet", "encoding", "decimal")
        offers = (
            None if self.offers is None else str(self.offers) if is_path(self.offers) else "a frame"
        )
        return terms | {name: plain(getattr(self, name)) for name in names} | {"offers": offers}
