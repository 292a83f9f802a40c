"""The tables beside a catalogue: those joined to it, and those that features bring."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

from lotwise.errors import InputError
from lotwise.features.all_features import wanted_kinds
from lotwise.files.table import ReadOptions, Table
from lotwise.options import Options
from lotwise.pipeline.sources import open_guarded, read_options
from lotwise.pipeline.sum_checks import check_sums, repeat_cure
from lotwise.pipeline.summed_rows import SummedTable, Summing, summed
from lotwise.tables.column_names import list_columns
from lotwise.tables.joins import Join, JoinedTable, chosen_columns, join_columns
from lotwise.tables.keys import Key, find_key, own_key


class SideTables(NamedTuple):
    """They are held in memory."""

    joins: Sequence[Join] = ()
    joined: Sequence[Table] = ()  # the tables that the joins were made from
    of_features: Mapping[str, Any] = {}  # by the option that names each
    summings: Sequence[Summing] = ()  # also the catalogue's, all under their joined headers

    def onto(self, catalogue: Table) -> Table:
        """The catalogue, with the joined columns."""
        return JoinedTable(catalogue, self.joins, self.joined) if self.joins else catalogue


def has_side_tables(options: Options) -> bool:
    return bool(options.join) or any(kind.table_option for kind in wanted_kinds(options))


def catalogue_key(headers: Sequence[str], options: Options) -> Key:
    """--key may name a column that only the history has."""
    wanted = options.key if options.history is None else own_key(options.key, headers)
    return find_key(headers, wanted)


def _side_reading(options: Options) -> ReadOptions:
    """--sheet and --no-header are for the catalogue alone."""
    return replace(read_options(options), sheet=None, no_header=False)


def _knowing(reading: ReadOptions, headers: Sequence[str]) -> ReadOptions:
    """A joined table's header row may show itself only by a column that the catalogue has."""
    return replace(reading, recognises=lambda cell: reading.recognises(cell) or cell in headers)


def _as_joined(summing: Summing, join: Join) -> Summing:
    renamed = {own: name for name, own in join.headers.items()}
    return Summing(
        summing.about,
        {name: renamed[header] for name, header in summing.columns.items()},
        {renamed[header]: words for header, words in summing.clashes.items()},
    )


def _read_joins(options: Options, catalogue: Table) -> SideTables:
    sides = SideTables()
    key = catalogue_key(catalogue.headers, options)
    unused = list(options.join_on)
    for source in options.join:
        ours = sides.onto(catalogue).headers
        reading = _knowing(_side_reading(options), ours)
        with open_guarded(source, reading, options, "the joined table") as side:
            on = join_columns(side, ours, key, options.join_on)
            side.evidence(side.headers)  # while its file is open
            side = summed(side, tuple(on.values()), options)
            join = Join.of(side, ours, on, repeat_cure(side, ours, on, options))
        summings = list(sides.summings)
        if isinstance(side, SummedTable):
            summings.append(_as_joined(side.summing, join))
        sides = SideTables([*sides.joins, join], [*sides.joined, side], summings=summings)
        unused = [each for each in unused if not chosen_columns(each, ours, side.headers)]
    if unused:
        raise InputError(
            f"--join-on names {unused[0]!r}, which no joined table shares with the catalogue. "
            f"{list_columns(catalogue.headers)}"
        )
    return sides


def read_sides(options: Options, catalogue: Table) -> SideTables:
    def open_table(
        source: Any, what: str, key: Sequence[str], recognises: Callable[[str], bool] | None
    ) -> AbstractContextManager[Table]:
        reading = _side_reading(options)
        reading = replace(reading, key=key, recognises=recognises or reading.recognises)
        return open_guarded(source, reading, options, what)

    sides = _read_joins(options, catalogue) if options.join else SideTables()
    if isinstance(catalogue, SummedTable):
        sides = sides._replace(summings=[catalogue.summing, *sides.summings])
    if options.sum:
        check_sums(sides.summings, options)
    of_features = {
        kind.table_option: kind.read_table(options, sides.onto(catalogue), open_table)
        for kind in wanted_kinds(options)
        if kind.table_option
    }
    return sides._replace(of_features=of_features)
