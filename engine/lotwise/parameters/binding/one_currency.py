"""Amounts that are compared or added must be in one currency. Nothing is ever converted."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.notation.currencies import is_currency, possible_currencies
from lotwise.notation.numbers import is_text
from lotwise.notation.words import currency_of, words_of
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.expressions.sql_words import possible_names, sql_name, sql_text
from lotwise.phrases import column_flag
from lotwise.tables.column_names import matching_header
from lotwise.tables.keys import distinct_texts, key_text

_CURRENCY_HEADERS = {"currency", "currencycode", "currencyid", "ccy", "curr", "pricecurrency"}
_CURRENCY_HEADERS |= {"costcurrency", "purchasecurrency", "suppliercurrency", "vendorcurrency"}
_CURRENCY_WORDS = {"currency", "ccy", "währung", "waehrung", "waers", "devise", "moneda", "valuta"}
_CELLS_JUDGED = 1000


class Claim(NamedTuple):
    """A currency's code or sign, and where it stands."""

    mark: str
    place: str


def first_clash(claims: Iterable[Claim]) -> tuple[Claim, Claim] | None:
    """Return the first two claims that cannot mean the same currency."""
    for one, other in combinations(claims, 2):
        if not possible_currencies(one.mark) & possible_currencies(other.mark):
            return one, other
    return None


def check_one_currency(claims: Iterable[Claim]) -> None:
    if clash := first_clash(claims):
        one, other = clash
        raise InputError(
            f"Amounts are in different currencies: {one.place} and {other.place}. "
            "Convert them to one. A whole column can be multiplied by its exchange rate, "
            "with an expression in --column."
        )


def _header_and_sign_claims(table: Table, header: str, where: str) -> list[Claim]:
    claims = []
    if code := currency_of(header):
        claims.append(Claim(code, f"column {header!r}{where}"))
    if is_text(table.schema[header]):
        for sign, cell in table.evidence([header])[header].currencies.items():
            claims.append(Claim(sign, f"{table.placed((header, *cell))}{where}"))
    return claims


def amount_claims(feeds: Iterable[Feed], table: Table, where: str = "") -> list[Claim]:
    """What the headers and signs of the amounts say. An expression may have converted a column."""
    claims = []
    for feed in feeds:
        if not feed.spec.is_money:
            continue
        for header in feed.headers:
            own = _header_and_sign_claims(table, header, where)
            check_one_currency(own)
            if not feed.expression:
                claims += own
    return claims


def _is_named_currency(header: str) -> bool:
    return "".join(words_of(header)) in _CURRENCY_HEADERS


def currency_headers(headers: Iterable[str]) -> list[str]:
    """Those that name a column of currencies, or at least speak of one."""
    return [h for h in headers if _is_named_currency(h) or _CURRENCY_WORDS & set(words_of(h))]


def _holds_currencies(table: Table, header: str) -> bool:
    if not is_text(table.schema[header]) or not table.rows:
        return False
    cells = key_text(next(table.batches([header])).to_series().head(_CELLS_JUDGED))
    marks = [cell for cell in cells.drop_nulls().unique() if cell]
    return bool(marks) and all(map(is_currency, marks))


def currency_column(table: Table, headers: Sequence[str], suspects: Sequence[str]) -> str | None:
    """The column that says so in its header, or else one of the `suspects` whose cells say so."""
    named = next(filter(_is_named_currency, headers), None)
    return named or next((h for h in suspects if _holds_currencies(table, h)), None)


def named_currencies(table: Table, header: str) -> list[str | None]:
    """The distinct cells of a currency column, in order, with None for a blank."""
    if table.schema[header].is_nested():
        return []
    found: dict[str | None, None] = {}
    for batch in table.batches([header]):
        found |= dict.fromkeys(distinct_texts(batch.to_series()))
    return list(found)


def column_claims(table: Table, header: str, named: Iterable[str | None]) -> list[Claim]:
    return [Claim(mark, f"{mark!r} in column {header!r} of {table.name}") for mark in named if mark]


def stated_currencies(catalogue: Table, options: Options) -> list[Claim]:
    """What the catalogue's currency column says, unless an expression has used it."""
    header = currency_column(catalogue, catalogue.headers, currency_headers(catalogue.headers))
    if header is None or any(matching_header(name, [header]) for name in options.ignore):
        return []
    for source in options.columns.values():
        if isinstance(source, pl.Expr):
            names = set(source.meta.root_names())
        else:
            names = possible_names(str(source))
        if any(matching_header(name, [header]) for name in names):
            return []
    return column_claims(catalogue, header, named_currencies(catalogue, header))


def source_sql(feed: Feed) -> str:
    """The feed, as a part of a longer expression."""
    return f"({feed.expression.text})" if feed.expression else sql_name(feed.headers[0])


def conversion_advice(
    amounts: Iterable[tuple[str, Feed]], header: str, named: Sequence[str | None], home: str
) -> str:
    """Return advice on the flags that would convert amounts to the currency `home`.

    `amounts` are the feeds to convert, each with its name for --column.
    """
    column = sql_name(header)
    cases = ""
    rates = []
    for mark in named:
        test = f"{column} = {sql_text(mark)}" if mark else f"{column} IS NULL"
        if not mark or possible_currencies(mark) & possible_currencies(home):
            rate = "1"
        else:
            rate = f"RATE_{'_'.join(words_of(mark)).upper()}"
            rates.append(rate)
        cases += f" WHEN {test} THEN {rate}"
    flags = " ".join(
        column_flag(name, f"{source_sql(feed)} * CASE{cases} END") for name, feed in amounts
    )
    return (
        f"To plan in {home}, use {flags} with the exchange rate in place of {' and '.join(rates)}."
    )
