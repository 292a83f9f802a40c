"""One or many Parquet or Arrow files as one table, and segments of it for other processes."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import polars as pl

from lotwise.errors import InputError
from lotwise.files.columnar.part_columns import common_schema, outer_hive_values
from lotwise.files.columnar.parts import Part, inspect_part, reporting_damage
from lotwise.files.columnar.read_columnar import read_rows
from lotwise.files.exact_casts import exactly_as
from lotwise.files.storage import Entry
from lotwise.files.table import BATCH_ROWS, ReadOptions, Table, rebatch


class PartRows(NamedTuple):
    """Consecutive rows of one part."""

    part: Part
    start: int
    stop: int


@dataclass(frozen=True)
class Segment:
    """Consecutive rows of a dataset. Any process can read one."""

    schema: pl.Schema
    first_row: int
    pieces: tuple[PartRows, ...]

    @property
    def rows(self) -> int:
        return sum(piece.stop - piece.start for piece in self.pieces)

    def _conformed(self, frame: pl.DataFrame, part: Part, columns: Sequence[str]) -> pl.DataFrame:
        """A part's rows with the dataset's columns, in the dataset's types."""
        if frame.columns == columns and frame.dtypes == [self.schema[name] for name in columns]:
            return frame

        def column(name: str) -> pl.Series:
            dtype = self.schema[name]
            if name not in part.schema:
                folder = pl.Series(name, [part.hive.get(name)])
                return folder.new_from_index(0, frame.height).cast(dtype)
            cells = exactly_as(frame[name], dtype)
            if cells is None:
                raise InputError(
                    f"Column {name!r} is {part.schema[name]} in {part.file.path}, and its values "
                    f"would change as {dtype}, which other parts need. "
                    "Save the parts with one type for it."
                )
            return cells

        return pl.DataFrame([column(name) for name in columns])

    def _frames(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        for part, start, stop in self.pieces:
            # Some column must be read, if only to count the rows.
            stored = [name for name in part.schema if name in columns] or part.schema.names()[:1]
            with reporting_damage(part.file.path):
                for frame in read_rows(part, stored, start, stop):
                    yield self._conformed(frame, part, columns)

    def batches(self) -> Iterator[pl.DataFrame]:
        return rebatch(self._frames(self.schema.names()), BATCH_ROWS // 4, 2 * BATCH_ROWS)

    def whole(self) -> pl.DataFrame:
        return pl.concat([pl.DataFrame(schema=self.schema), *self.batches()])


class ColumnarTable(Table):
    """The parts' own columns, followed by those that `name=value` folders give."""

    def __init__(
        self,
        source: str,
        files: Sequence[Entry],
        options: ReadOptions,
        partitions: Mapping[str, dict[str, str | None]] | None = None,
        headers: Sequence[str] = (),
    ) -> None:
        """A table with a log gives each file's `partitions`, and the `headers` of all columns."""
        self.parts = [inspect_part(file, source) for file in files]
        if partitions is not None:
            pairs = zip(self.parts, files, strict=True)
            self.parts = [replace(part, hive=partitions[file.path]) for part, file in pairs]
        stored = common_schema(source, [part.schema for part in self.parts])
        folders: dict[str, pl.DataType] = {}
        for part in self.parts:
            folders |= {name: pl.String() for name in part.hive if name not in stored}
        schema = {**stored, **folders}
        if headers:
            schema = {header: schema.get(header, pl.String()) for header in headers}
        rows = sum(part.rows for part in self.parts)
        super().__init__(source, pl.Schema(schema), rows, options)
        self.pandas_metadata = self.parts[0].pandas_metadata
        for name in dict.fromkeys(name for part in self.parts for name in part.unknown_types):
            self.notes.append(
                f"Column {name!r} has a type that lotwise does not know, so it is carried through "
                "as the bytes or the parts that it is stored in."
            )
        self.utc_offsets = {h: by for part in self.parts for h, by in part.utc_offsets.items()}
        for name, value in outer_hive_values(source).items():
            if name in folders and partitions is None and options.recognises(name):
                self.notes.append(
                    f"Column {name!r} is not in the files. Its value, {value!r}, comes from the "
                    f"name of a folder in {source}. If that is not meant, rename the folder, "
                    f"or say --ignore {shlex.quote(name)}."
                )
        for name in stored:
            lacking = [part for part in self.parts if not part.has_column(name)]
            if lacking:
                self.notes.append(
                    f"Column {name!r} is missing from {lacking[0].file.path}, and is blank there."
                )

    def segments(self, ends: Sequence[int], columns: Sequence[str] | None) -> list[Segment]:
        """Cut the rows at the ascending positions `ends`, the last of which is the row count."""
        schema = pl.Schema({name: self.schema[name] for name in columns or self.headers})
        edges = [0, *accumulate(part.rows for part in self.parts)]
        segments = []
        start = 0
        index = 0  # of the part that holds row `at`
        for end in ends:
            pieces = []
            at = start
            while at < end:
                while edges[index + 1] <= at:
                    index += 1
                stop = min(end, edges[index + 1])
                pieces.append(PartRows(self.parts[index], at - edges[index], stop - edges[index]))
                at = stop
            segments.append(Segment(schema, start, tuple(pieces)))
            start = end
        return segments

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        return self.segments([self.rows], columns)[0].batches()

    def state(self) -> list[list[object]]:
        """What changes when the files do. An output folder keeps its digest."""
        state: list[list[object]] = []
        for part in self.parts:
            name = os.path.basename(part.file.path)
            state.append([name, part.hive, part.file.size, part.file.modified, part.groups])
        return state
