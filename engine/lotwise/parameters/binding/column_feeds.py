"""Feeds from a table's columns: those that --column names, and those that headers name."""

from collections.abc import Callable, Collection, Sequence

import polars as pl

from lotwise.errors import InputError
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.expressions.expression import Expression
from lotwise.parameters.headers.advice import doubt_message, how_to_read
from lotwise.parameters.headers.readings import OTHER_NAME, read_header
from lotwise.parameters.headers.unit_changes import unit_change
from lotwise.parameters.registry import OFFERS_PREFIX, parameter_named, specs_of
from lotwise.parameters.spec import ParameterSpec
from lotwise.phrases import column_flag
from lotwise.tables.column_names import matching_header


def is_read(spec: ParameterSpec, options: Options) -> bool:
    """False for a parameter whose option is not given."""
    if spec.other_option and options.is_given(spec.other_option):
        return True
    return not spec.option or options.is_given(spec.option)


def is_source_in(source: object, headers: Sequence[str]) -> bool:
    """Whether a table has the column, or all the columns of the expression."""
    try:
        if matching_header(source, headers) is None:
            Expression.of(source, headers, "")
    except InputError:
        return False
    return True


def mapped_feed(name: str, source: str | pl.Expr, headers: Sequence[str]) -> Feed:
    """The feed that `--column name=source` asks for."""
    prefix = OFFERS_PREFIX if name.startswith(OFFERS_PREFIX) else ""
    spec = parameter_named(name.removeprefix(prefix))
    header = matching_header(source, headers)
    if header is None:
        return Feed(spec, expression=Expression.of(source, headers, f"--column {name}"))
    if change := unit_change(header, spec):
        cure = how_to_read(header, spec, headers, prefix)
        raise InputError(f"Column {header!r} cannot be {spec.name}: {change.reason}. {cure}")
    return Feed(spec, header)


def _two_columns_error(first: Feed, second: Feed, prefix: str) -> InputError:
    flags = [column_flag(prefix + feed.spec.name, feed.headers[0]) for feed in (first, second)]
    return InputError(
        f"Columns {first.header!r} and {second.header!r} both give "
        f"{specs_of(first.spec.slot)[0].name}. Which should be used? Say {' or '.join(flags)}."
    )


def recognised_feeds(
    headers: Sequence[str],
    settled: Collection[str],
    used: Collection[str] = (),
    prefix_for: Callable[[ParameterSpec], str] = lambda _spec: "",
) -> tuple[dict[str, Feed], list[str]]:
    """Feeds for the slots outside `settled` that headers name, and notes on near misses.

    Columns that an expression has `used` raise no doubts. `prefix_for` gives what goes before a
    parameter's name in advice.
    """
    feeds: dict[str, Feed] = {}
    near_misses = []
    for header in headers:
        reading = read_header(header)
        if reading is None or reading.spec.slot in settled or (reading.doubt and header in used):
            continue
        slot = reading.spec.slot
        prefix = prefix_for(reading.spec)
        if reading.refuse:
            raise InputError(doubt_message(header, reading, headers, prefix))
        if not reading.doubt:
            if slot in feeds:
                raise _two_columns_error(feeds[slot], Feed(reading.spec, header), prefix)
            feeds[slot] = Feed(reading.spec, header)
        # A column like "price" earns no note: a unit cost is either needless, or reported missing.
        elif not (reading.doubt == OTHER_NAME and slot == "unit_cost"):
            near_misses.append((slot, doubt_message(header, reading, headers, prefix)))
    return feeds, [note for slot, note in near_misses if slot not in feeds]
