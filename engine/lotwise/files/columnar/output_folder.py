"""An output folder of Parquet parts that can be resumed.

    _lotwise-v1-SETTINGS-INPUT    the run: its format version, and digests of what decides its rows
    part-00000000-RUN.parquet     the rows, in name order; each part's footer holds its own totals
    _SUCCESS                      written last

The two markers are empty, because Polars refuses a folder that holds other kinds of file.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl
import pyarrow.parquet as pq

from lotwise.errors import InputError
from lotwise.files.columnar.listing import DONE_MARKER, RUN_MARKER
from lotwise.files.columnar.write_columnar import parquet_writer
from lotwise.files.storage import (
    check_bucket,
    delete,
    files_under,
    full_path,
    is_remote,
    is_temporary,
    kind_of,
    open_input,
    replacing,
    write_text,
)
from lotwise.files.table import Write
from lotwise.files.writing import FORMAT_VERSION, OUTPUT_SUFFIXES, file_metadata

_PART = re.compile(r"part-(\d{8})-([0-9a-f]{8})\.parquet")
_TOTALS_KEY = "lotwise.totals"


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Folder:
    path: str
    settings: Mapping[str, Any]
    input_digest: str

    @classmethod
    def at(cls, path: str, settings: Mapping[str, Any], inputs: Any) -> "Folder":
        path = full_path(path)
        check_bucket(path)
        if kind_of(path) == "file" or (
            path.lower().endswith(OUTPUT_SUFFIXES) and not path.endswith(".parquet")
        ):
            raise InputError(
                f"A cluster writes a folder of Parquet parts, and {path} names a file. "
                "Name a folder."
            )
        return cls(path, settings, digest(inputs))

    @property
    def _marker(self) -> str:
        # Unset options are left out, so that a release which adds one can still resume this run.
        stated = {
            name: value
            for name, value in self.settings.items()
            if value not in (None, [], {}) and value is not False
        }
        return f"_lotwise-v{FORMAT_VERSION}-{digest(stated)}-{self.input_digest}"

    def _part_name(self, index: int) -> str:
        return f"part-{index:08d}-{digest(self._marker)[:8]}.parquet"

    def _names(self) -> list[str]:
        return sorted(file.path[len(self.path) + 1 :] for file in files_under(self.path))

    def _is_current_part(self, name: str) -> bool:
        match = _PART.fullmatch(name)
        return match is not None and name == self._part_name(int(match[1]))

    def _check_same_run(self, marker: str) -> None:
        _, version, _, inputs = marker.split("-")
        if version != f"v{FORMAT_VERSION}":
            raise InputError(
                f"{self.path} is in format {version}, from a newer lotwise. Upgrade to resume it."
            )
        if marker != self._marker:
            changed = "input has" if inputs != self.input_digest else "settings have"
            raise InputError(
                f"Cannot resume {self.path}: the {changed} changed. Drop --resume to start again."
            )

    def begin(self, resume: bool) -> set[int]:
        """Make the folder this run's, and return the parts that are already done."""
        names = self._names()
        markers = [name for name in names if RUN_MARKER.fullmatch(name)]
        runs = {digest(marker)[:8] for marker in markers}
        parts = [name for name in names if (match := _PART.fullmatch(name)) and match[2] in runs]
        ours = {*parts, *([DONE_MARKER] if markers else [])}
        if foreign := [
            n for n in names if n not in ours and (n.endswith(".parquet") or n == DONE_MARKER)
        ]:
            raise InputError(
                f"{self.path} holds {foreign[0]}, which lotwise did not write there, "
                "and which readers "
                "would mix with the results. Move it, or name another folder."
            )
        for marker in markers if resume else ():
            self._check_same_run(marker)
        if not is_remote(self.path):
            os.makedirs(self.path, exist_ok=True)
        # In this order, a kill at any point leaves a folder unfinished, and still known as ours.
        stale = [] if resume else parts + markers
        for name in [DONE_MARKER] * (DONE_MARKER in names) + stale:
            delete(f"{self.path}/{name}")
        write_text(f"{self.path}/{self._marker}", "")
        return {int(name.split("-")[1]) for name in parts if resume}

    @contextmanager
    def part(self, index: int, schema: pl.Schema, totals: Callable[[], Any]) -> Iterator[Write]:
        """Write one part. `totals` is called after its last row, and is stored with it."""

        def metadata() -> dict[str, str]:
            return file_metadata(self.settings) | {_TOTALS_KEY: json.dumps(totals())}

        with replacing(f"{self.path}/{self._part_name(index)}") as temporary:
            with parquet_writer(temporary, schema, metadata) as write:
                yield write
            # A task can outlive a killed client, and must not add to the run that replaced it.
            if kind_of(f"{self.path}/{self._marker}") is None:
                raise InputError(
                    f"A worker does not find this run in {self.path}. Use storage that all workers "
                    "share, and run one job at a time in a folder."
                )

    def totals(self, index: int) -> Any:
        with open_input(f"{self.path}/{self._part_name(index)}") as file:
            return json.loads(pq.read_metadata(file).metadata[_TOTALS_KEY.encode()])

    def finish(self, parts: int) -> None:
        names = self._names()
        if (found := sum(map(self._is_current_part, names))) != parts:
            raise OSError(f"{self.path} has {found} of {parts} parts. Run again with --resume.")
        for name in filter(is_temporary, names):
            delete(f"{self.path}/{name}")
        write_text(f"{self.path}/{DONE_MARKER}", "")
