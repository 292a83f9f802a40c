"""Where a job's rows go. Any sink works with any runner.

A task is `work(write, *call)`: it passes its rows to `write`, and returns their totals.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from typing import Any

import polars as pl

from lotwise.files.columnar.output_folder import OutputFolder
from lotwise.files.table import Table
from lotwise.files.writing import check_output, table_writer
from lotwise.pipeline.runners.runner import Runner

PREVIEW_ROWS = 10

Work = Callable[..., Any]
Calls = Iterable[tuple[Any, ...]]


def _run_and_return_rows(most: int | None, work: Work, *call: Any) -> tuple[list[Any], Any]:
    """Run a task, and return what it wrote and its totals. `most` keeps only the first rows."""
    rows: list[Any] = []

    def write_first(frame: pl.DataFrame) -> None:
        if not rows:
            rows.append(frame.head(most or 0).rechunk())

    write = rows.append if most is None else write_first
    totals = work(write, *call)
    return rows, totals


class Sink:
    """Keeps what each task wrote in memory, as `kept`."""

    most_rows: int | None = None  # that a task sends back

    def __init__(self) -> None:
        self.kept: list[Any] = []

    def opened(self, schema: pl.Schema) -> AbstractContextManager[Any]:
        """The rows are final only once this block has ended well."""
        return nullcontext()

    def receive(self, rows: Any) -> None:
        self.kept.append(rows)

    def fill(
        self, runner: Runner, work: Work, calls: Calls, kind: Any
    ) -> Generator[Any, None, None]:
        """Run the tasks, and give their totals, of the class `kind`, in order."""
        tasks = ((self.most_rows, work, *call) for call in calls)
        with closing(runner.map(_run_and_return_rows, tasks)) as results:
            for rows, totals in results:
                yield totals
                for each in rows:
                    self.receive(each)


class PreviewSink(Sink):
    """Keeps only the first rows, to show on a terminal."""

    most_rows = PREVIEW_ROWS

    def receive(self, rows: pl.DataFrame) -> None:
        self.kept = [pl.concat([*self.kept, rows], rechunk=True).head(PREVIEW_ROWS)]


class FileSink(Sink):
    """Writes the rows to one file.

    `extends` and `source` are as in `table_writer`.
    """

    def __init__(
        self,
        path: str,
        settings: Mapping[str, Any],
        rows: int,
        extends: Table | None = None,
        source: Table | None = None,
    ) -> None:
        super().__init__()
        check_output(path, rows)
        self._path = path
        self._settings = settings
        self._tables = extends, source

    @contextmanager
    def opened(self, schema: pl.Schema) -> Iterator[None]:
        with table_writer(self._path, schema, self._settings, *self._tables) as self._write:
            yield

    def receive(self, rows: pl.DataFrame) -> None:
        self._write(rows)


def _write_part(
    folder: OutputFolder,
    index: int,
    is_done: bool,
    schema: pl.Schema,
    kind: Any,
    work: Work,
    *call: Any,
) -> Any:
    """A part's totals: from its footer, or else from writing it.

    An earlier release's part is planned again, for its totals, and kept if its rows still stand.
    """
    totals = folder.totals(index) if is_done else None
    if totals is not None and not kind.is_current(totals):
        frames = [pl.DataFrame(schema=schema)]
        totals = work(frames.append, *call).to_json()
        if not folder.holds(index, pl.concat(frames)):
            totals = None
    if totals is None:
        # The footer asks for the totals only once the rows are written.
        with folder.part(index, schema, lambda: totals) as write:
            totals = work(write, *call).to_json()
    return totals


class FolderSink(Sink):
    """Each task writes a part of its own, and `resume` skips those that are there."""

    def __init__(self, folder: OutputFolder, resume: bool) -> None:
        super().__init__()
        self._folder = folder
        self._resume = resume
        self._parts = 0
        self._run: OutputFolder | None = None

    @contextmanager
    def opened(self, schema: pl.Schema) -> Iterator[None]:
        self._schema = schema
        try:
            yield
            assert self._run is not None
            self._run.finish(self._parts)
            if self._run.path != self._folder.path:
                self._folder.take_over(self._run)
        except BaseException:
            with suppress(OSError):
                if self._run:
                    self._run.tidy()
            raise

    def fill(
        self, runner: Runner, work: Work, calls: Calls, kind: Any
    ) -> Generator[Any, None, None]:
        self._run, done = self._folder.begin(self._resume)
        run = runner.shared(self._run)
        tasks = (
            (run, index, index in done, self._schema, kind, work, *call)
            for index, call in enumerate(calls)
        )
        with closing(runner.map(_write_part, tasks)) as results:
            for totals in results:
                self._parts += 1
                yield kind.from_json(totals)
