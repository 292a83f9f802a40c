"""Signs that not every line of a history is demand, with the flags that would put that right."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import polars as pl

from lotwise.history.balance import Count
from lotwise.history.kept_lines import KeptLines, filter_flag, given_sql
from lotwise.history.line_reader import QUANTITY
from lotwise.history.sales_layout import SalesLayout
from lotwise.notation.marks import NO, SINGLES, UNIT_HEADER, YES, stated_size
from lotwise.notation.words import first_fitting, words_of
from lotwise.options import Options
from lotwise.parameters.binding.conversion import as_numbers
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.expressions.sql_words import sql_is_one_of, sql_name
from lotwise.phrases import counted, number, shell_word
from lotwise.tables.key_index import LabelGroups, take_or_null
from lotwise.tables.keys import key_cells, key_text

MOVEMENT = "a movement type"
STATUS = "a status"
CANCELLED = "a mark for cancelled lines"
UNIT = "a unit of measure"
IN_STOCK = "an in-stock mark"
OUT_OF_STOCK = "an out-of-stock mark"

# By a header's words, with a space between them. The first role that fits is meant.
_ROLES = {
    OUT_OF_STOCK: r"\b(out of stock|stock ?out|oos)\b",
    IN_STOCK: r"\b(in ?stock|available|availability)\b",
    CANCELLED: r"^(is )?(cancell?ed|voided|void|deleted)$",
    STATUS: r"\b(status|state of order|order state)$",
    UNIT: UNIT_HEADER,
    MOVEMENT: r"\b(movement|mvt|bwart|direction|in out)\b|^(type|kind|action|operation|measure)$"
    r"|\b(transaction|trans|txn|tran|entry|voucher|vch|document|doc|move|posting|record) "
    r"(type|kind|code)$",
}
# SAP numbers its goods issues 201 to 281, and its deliveries 601.
_ISSUES = r"\b(sales?|sold|issues?|issued|out|outbound|outward|ship\w*|consum\w+|usage|used"
_ISSUES += r"|d[ei]spatch\w*|invoice|demand|201|221|261|281|601)\b"
_RETURNS = r"\b(returns?|returned|refund|credit|202|222|262|282|602|651|653)\b"
_NO_DEMAND = r"\b(purchase|supplier|vendor|transfer|adjust\w*|scrap|write)\b"
_DROPPED = r"cancel|void|delet|reject|draft|quot|refund|fail|storn|annul"
_SOLD = r"ship|deliver|paid|invoic|complet|clos|post|fulfil|open|confirm|process|pend|done|sent"
_MOST_VALUES = 30
_SHOWN_VALUES = 8
_MANY_NEGATIVE = 0.25  # of the lines


class _Value(NamedTuple):
    text: str | None
    lines: int
    units: float

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, " ".join(words_of(self.text or ""))))


class _Column(NamedTuple):
    header: str
    role: str
    is_boolean: bool
    values: list[_Value]  # those on most lines first

    def is_one_of(self, values: Sequence[_Value]) -> str:
        return sql_is_one_of(self.header, self.is_boolean, [str(value.text) for value in values])

    def is_none_of(self, values: Sequence[_Value]) -> str:
        """This also holds for a blank."""
        return f"NOT COALESCE({self.is_one_of(values)}, FALSE)"

    def described(self) -> str:
        shown = [
            f"{'a blank' if value.text is None else repr(value.text[:40])} {number(value.units)}"
            for value in self.values[:_SHOWN_VALUES]
        ]
        more = ", ..." if len(self.values) > len(shown) else ""
        listing = ", ".join(shown) + more
        return f"Column {self.header!r} looks like {self.role}. Its units are: {listing}."


@dataclass
class _Cure:
    quantity: str  # as SQL
    conditions: list[str] = field(default_factory=list)
    meanings: list[str] = field(default_factory=list)
    is_negated: bool = False
    knows_sign: bool = False  # from a movement type


def _units_by_value(
    header: str, marks: dict[str, str], quantities: Sequence[str], batch: pl.DataFrame
) -> pl.DataFrame:
    columns = [as_numbers(batch[h], Feed(QUANTITY, mark=marks.get(h, "."))) for h in quantities]
    units = pl.select(pl.sum_horizontal(cells.fill_nan(0) for cells in columns)).to_series()
    names, groups = LabelGroups.of(batch[header])
    sums = (
        pl.DataFrame({"group": groups, "units": units})
        .group_by("group")
        .agg(lines=pl.len().cast(pl.Int64), units=pl.sum("units"))
    )
    texts = take_or_null(names, sums["group"].to_numpy())
    return sums.select("lines", "units", text=texts).head(_MOST_VALUES + 1)


def _surveyed(kept: KeptLines, layout: SalesLayout, header: str) -> _Column:
    table = kept.table
    of_batch = partial(
        _units_by_value, header, table.decimal_marks(layout.quantities), layout.quantities
    )
    parts = pl.concat(kept.each(of_batch, [header, *layout.quantities]))
    totals = (
        parts.group_by("text")
        .agg(pl.sum("lines", "units"))
        .sort("lines", "text", descending=[True, False])
    )
    values = [_Value(*row) for row in totals.select("text", "lines", "units").rows()]
    return _Column(
        header, str(first_fitting(_ROLES, header)), table.schema[header] == pl.Boolean, values
    )


def _mixes_units(kept: KeptLines, layout: SalesLayout, header: str) -> bool:
    """Whether one SKU has two units. That another is sold by the kilogram is no fault."""

    def pairs(batch: pl.DataFrame) -> pl.DataFrame:
        units = key_text(batch[header]).str.to_lowercase().replace(list(SINGLES), "1")
        keys = key_cells(batch, layout.key)
        return pl.DataFrame({"key": keys, "unit": units}).drop_nulls().unique()

    distinct = pl.concat(kept.each(pairs, [*layout.key, header])).unique()
    return distinct["key"].n_unique() < distinct.height


def _keep_issues(column: _Column, stated: list[_Value], cure: _Cure) -> None:
    sold = [v for v in stated if v.says(_ISSUES) and not v.says(f"{_RETURNS}|{_NO_DEMAND}")]
    sold = sold or [value for value in stated if value.units < 0][:1] or stated[:1]
    units = sum(value.units for value in sold)
    # A return is netted only where its sign says so.
    sold += [
        v for v in stated if v.says(_RETURNS) and not v.says(_NO_DEMAND) and v.units * units < 0
    ]
    if len(sold) == len(column.values) and units >= 0:
        return
    cure.conditions.append(column.is_one_of(sold))
    cure.meanings.append(f"the demand is the lines with {' or '.join(repr(v.text) for v in sold)}")
    cure.is_negated = units < 0
    cure.knows_sign = True


def _dropped_statuses(stated: list[_Value]) -> list[_Value]:
    """Those that say so; or else, as an example, the rarest that is not known to be a sale."""
    dropped = [value for value in stated if value.says(_DROPPED)]
    return dropped or [value for value in stated[1:] if not value.says(_SOLD)][-1:]


def _amend(column: _Column, cure: _Cure) -> None:
    """Add to the cure what this column calls for, if anything."""
    stated = [value for value in column.values if value.text is not None]
    yes = [value for value in stated if str(value.text).lower() in YES]
    no = [value for value in stated if str(value.text).lower() in NO]
    if column.role == MOVEMENT:
        _keep_issues(column, stated, cure)
    elif column.role in (STATUS, CANCELLED):
        dropped = yes if column.role == CANCELLED else _dropped_statuses(stated)
        if dropped:
            cure.conditions.append(column.is_none_of(dropped))
            cure.meanings.append(
                f"lines with {' or '.join(repr(v.text) for v in dropped)} are no demand"
            )
    elif column.role == UNIT:
        cases = ""
        for value in stated:
            if str(value.text).lower() not in SINGLES:
                size = (
                    stated_size(str(value.text))
                    or f"UNITS_IN_{'_'.join(words_of(str(value.text))).upper()}"
                )
                cases += f" WHEN {column.is_one_of([value])} THEN {size}"
        cure.quantity = f"{cure.quantity} * CASE{cases} ELSE 1 END"
        cure.meanings.append("each line counts its own unit")
    elif len(yes) + len(no) == len(stated) and (empty := no if column.role == IN_STOCK else yes):
        # A filter would count those periods as 0, where a blank leaves them out.
        cure.quantity = f"CASE WHEN {column.is_none_of(empty)} THEN {cure.quantity} END"
        cure.meanings.append("periods with no stock should be left out")


def _negative_words(negatives: Count, counted_lines: Count, cure: _Cure) -> str:
    cure.is_negated = True
    positive_units = counted_lines.units - negatives.units
    if positive_units > -_MANY_NEGATIVE * negatives.units:  # too many to be returns
        cure.conditions.append(f"{cure.quantity} < 0")
        cure.meanings.append("the negative lines are the issues, and the others are receipts")
    else:
        cure.meanings.append("sales are stored as negative numbers")
    return (
        f"{counted(negatives.lines, 'line is', 'lines are')} negative, with "
        f"{number(negatives.units)} units, and the others have {number(positive_units)}."
    )


def quantity_sql(kept: KeptLines, layout: SalesLayout, options: Options) -> str:
    """The units sold, as a part of an expression."""
    if layout.quantity and layout.quantity not in kept.table.stored.headers:
        return given_sql(options.quantity, "YOUR_QUANTITY")
    return sql_name(layout.quantities[0])


def _doubtful_column(kept: KeptLines, layout: SalesLayout, header: str) -> _Column | None:
    """The column, if it looks like a mark that tells some lines from others."""
    role = first_fitting(_ROLES, header)
    if role is None or kept.table.schema[header].is_nested():
        return None
    if role in (UNIT, IN_STOCK, OUT_OF_STOCK) and not layout.quantity:
        return None  # their cure is an expression for the one column of quantities
    column = _surveyed(kept, layout, header)
    if not 1 < len(column.values) <= _MOST_VALUES:
        return None
    if role == UNIT and not _mixes_units(kept, layout, header):
        return None
    return column


def ledger_notes(
    kept: KeptLines,
    layout: SalesLayout,
    unread: Sequence[str],
    negatives: Count,
    counted_lines: Count,
    options: Options,
) -> list[str]:
    """One warning, whose flags allow for every doubt at once. `unread` are the unused columns."""
    quantity = quantity_sql(kept, layout, options)
    cure = _Cure(quantity)
    sentences = []
    for header in unread:
        if column := _doubtful_column(kept, layout, header):
            known = len(cure.meanings)
            _amend(column, cure)
            if len(cure.meanings) > known:
                sentences.append(column.described())
    has_many_negatives = negatives.lines > _MANY_NEGATIVE * counted_lines.lines
    if layout.quantity and has_many_negatives and not cure.knows_sign:
        sentences.append(_negative_words(negatives, counted_lines, cure))
    if not sentences:
        return []

    flags = []
    if cure.conditions:
        flags.append(filter_flag(options, cure.conditions))
    if layout.quantity and (cure.is_negated or cure.quantity != quantity):
        sign = "-" if cure.is_negated else ""
        flags.append(f"--quantity {shell_word(sign + cure.quantity)}")
    return [
        f"Some lines may not be demand as they stand. {' '.join(sentences)} If "
        f"{', and '.join(cure.meanings)}, say {' '.join(flags)}."
    ]
