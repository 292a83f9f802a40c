"""The one table of options. Flags, config keys, checks and stored settings all follow from it.

It imports nothing heavy, so that --help is instant.
"""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from lotwise.errors import InputError
from lotwise.phrases import plain

_ALL = ("optimize", "sweep", "explain")
_RUNS, _READS = ("optimize", "sweep"), (*_ALL, "demand")
_OPTIMIZE, _SWEEP = ("optimize",), ("sweep",)
# With any of these, a sweep of one SKU is a set of scenarios, and not a grid.
SCENARIO_OPTIONS = (
    "scenarios",
    "where",
    "per_sku",
    "one_at_a_time",
    "samples",
    "break_even",
    "hold_orders",
    "reorder",
)
# With any of these, no SKU can be planned before all are read.
ACROSS_SKUS = ("space", "budget", "joint")
_SHORTEST_STEP = 0.001
_NEEDS = {"join_on": "join", "offers_key": "offers", "offers_where": "offers"}
_NEEDS |= {"seed": "samples", "demand_model": "reorder", "order_step": "joint"}
# Pairs of options that exclude each other.
_CLASHES = [("samples", "one_at_a_time"), ("samples", "break_even"), ("samples", "scenarios")]
_CLASHES += [("one_at_a_time", "break_even"), ("one_at_a_time", "scenarios")]
_CLASHES += [("per_sku", "break_even"), ("per_sku", "by")]


@dataclass(frozen=True)
class Flag:
    """How an option is given. Its config key is `name`, and its flag is that with dashes."""

    kind: type  # dict and list repeat, and bool is a switch
    takes: str | tuple[str, ...]  # the word for its value in --help, or its choices
    help: str
    commands: tuple[str, ...] = _ALL
    name: str = ""  # where it differs from the Python keyword
    file: str = ""  # "input" or "output", where it names one
    in_config: bool = True
    stored: bool = True  # whether it decides the rows, and so goes in an output's metadata


def _option(*about: Any, default: Any = None, **more: Any) -> Any:
    flag = Flag(*about, **more)
    if flag.kind in (dict, list, bool) and default is None:
        return field(default_factory=flag.kind, metadata={"flag": flag})
    return field(default=default, metadata={"flag": flag})


def _sweep_option(*about: Any, **more: Any) -> Any:
    return _option(*about, _SWEEP, **more)


def _demand_option(*about: Any, **more: Any) -> Any:
    return _option(*about, ("demand",), **more)


def _run_option(*about: Any, **more: Any) -> Any:
    """One that says where a job runs or writes, and changes no result."""
    return _option(*about, in_config=False, stored=False, **more)


@dataclass(frozen=True)
class Options:
    constants: Mapping[str, Any] = _option(
        dict, "NAME=VALUE", "a value for every row; it replaces any column", name="set"
    )
    columns: Mapping[str, Any] = _option(
        dict, "NAME=HEADER", "the column, or SQL expression, that gives a parameter", name="column"
    )
    fill: Mapping[str, Any] = _option(dict, "NAME=VALUE", "a value for a column's blank cells")
    ignore: Sequence[str] = _option(list, "HEADER", "a column not to read as a parameter")
    join: Sequence[Any] = _option(list, "FILE", "more columns, by SKU or supplier", file="input")
    join_on: Sequence[str] = _option(list, "HEADER[=THEIRS]", "the column that a join matches")
    interest_on: str = _option(str, ("cost", "price"), "what earns interest", default="cost")
    customer_credit: str = _option(
        str,
        ("cycle", "invoice"),
        "invoice delays every sale; cycle is the paper's",
        default="cycle",
    )
    offers: Any = _option(
        str, "FILE", "price breaks, rival suppliers or other terms, by SKU", file="input"
    )
    offers_only: bool = _option(bool, "", "a SKU with offers never keeps its own terms")
    offers_key: str | None = _option(str, "HEADER", "the offers' key, if it differs")
    offers_where: Any = _option(str, "EXPRESSION", "the offers to consider")
    key: str | None = _option(str, "HEADER", "the column that names the SKUs", _READS)
    space: float | None = _option(float, "V", "the volume of a warehouse that all share")
    rent: bool = _option(bool, "", "make --space a hard limit", name="no_rent", default=True)
    budget: float | None = _option(float, "X", "the most that the mean stock may be worth, at cost")
    joint: str | None = _option(str, "HEADER", "order SKUs with the same value here together")
    order_step: float | None = _option(float, "DAYS", "the step of --joint's calendar (default: 1)")
    reorder: bool = _option(bool, "", "add safety stock, reorder points and what to order now")
    demand_model: str | None = _option(str, ("gamma", "normal"), "for --reorder (default: gamma)")
    detail: bool = _option(bool, "", "add cost components and the classic EOQ", _OPTIMIZE)
    sensitivities: bool = _option(bool, "", "add derivatives and elasticities", _OPTIMIZE)
    on_invalid: str = _option(
        str, ("flag", "fail"), "mark invalid rows, or stop", _OPTIMIZE, default="flag", stored=False
    )
    vary: Mapping[str, Any] = _option(
        dict, "NAME=VALUES", "an axis: a,b,c or LOW:HIGH:COUNT[:log]", _SWEEP, stored=False
    )
    scale: Mapping[str, Any] = _option(
        dict, "NAME=FACTORS", "an axis that multiplies each SKU's own value", _SWEEP, stored=False
    )
    by: Sequence[str] = _option(
        list, "NAME", "split the result by an axis or a catalogue column", _SWEEP, stored=False
    )
    scenarios: Any = _sweep_option(str, "FILE", "a table of scenarios, one to a row", file="input")
    where: Any = _sweep_option(str, "EXPRESSION", "the SKUs that the axes change")
    per_sku: bool = _sweep_option(bool, "", "a row for each scenario and SKU")
    one_at_a_time: bool = _sweep_option(bool, "", "move each axis alone")
    samples: int | None = _sweep_option(int, "N", "quasi-random points, in place of the grid")
    seed: int | None = _sweep_option(int, "S", "picks the samples (default: 0)")
    break_even: str | None = _sweep_option(str, "NAME", "where on this axis nothing changes")
    hold_orders: bool = _sweep_option(bool, "", "price today's orders in each scenario")
    date: str | None = _demand_option(str, "HEADER", "the column of dates")
    quantity: str | None = _demand_option(str, "HEADER", "the column of units sold")
    period: str | None = _demand_option(
        str, ("day", "week", "month"), "what to add the sales up by"
    )
    start: Any = _demand_option(str, "DATE", "the first day that the history covers")
    end: Any = _demand_option(str, "DATE", "the last day that the history covers")
    from_first_sale: bool = _demand_option(bool, "", "count each SKU from its first sale")
    date_order: str | None = _demand_option(str, ("day-first", "month-first"), "how to read 1/2/25")
    sheet: str | None = _option(str, "NAME", "the sheet of a workbook", _READS)
    encoding: str | None = _option(
        str, "NAME", "the encoding of a text file, such as cp1250", _READS
    )
    decimal: str | None = _option(
        str, ("point", "comma"), "the decimal mark, if it is in doubt", _READS
    )
    keep_sku: Sequence[str] = _option(
        list, "NAME", "a SKU that is named like a total or a note", _READS
    )
    no_header: bool = _option(
        bool, "", "the first row is data; columns are column_1, column_2, ...", _READS
    )
    config: str | None = _run_option(
        str, "FILE.toml", "read options from a file; flags win over it", _READS, file="input"
    )
    output: Any = _run_option(
        str,
        "FILE",
        ".parquet, .arrow, .csv or .xlsx; for --cluster, a folder",
        (*_RUNS, "demand"),
        file="output",
    )
    report: str | None = _run_option(str, "FILE.html", "a one-page report", _RUNS, file="output")
    plot: str | None = _run_option(
        str, "FILE", "a chart, as .png or .svg", ("sweep", "explain"), file="output"
    )
    threads: int | None = _run_option(int, "N", "cores to use (default: all)", _RUNS)
    cluster: Any = _run_option(str, "local|ADDRESS", "run on Dask", _RUNS)
    resume: bool = _run_option(bool, "", "complete the folder of an unfinished cluster run", _RUNS)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """Check a public function's arguments. Those that are no option are passed over."""
        options = cls(**{n: _checked(n, value) for n, value in arguments.items() if n in FLAGS})
        options._check_together()
        return options

    def is_given(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if FLAGS[name].kind in (dict, list, bool) else value is not None

    def _check_together(self) -> None:
        for pair in _CLASHES:
            if all(map(self.is_given, pair)):
                one, other = (name.replace("_", "-") for name in pair)
                raise InputError(f"--{one} and --{other} do not go together. Drop one of them.")
        may_set_space = "space" in self.vary or self.scenarios is not None
        if self.space is None and not self.rent and not may_set_space:
            raise InputError(
                "--no-rent makes the shared warehouse a hard limit. Give its size with --space."
            )
        for name, needed in _NEEDS.items():
            if self.is_given(name) and not self.is_given(needed):
                flag = name.replace("_", "-")
                raise InputError(
                    f"--{flag} has no effect without --{needed}. Add that, or drop it."
                )
        for name in filter(self.is_given, ACROSS_SKUS):
            if self.sensitivities:
                raise InputError(
                    f"Sensitivities are per SKU, and --{name} ties the SKUs together. Drop one of "
                    f"them."
                )
            if name != "joint" and self.joint is not None:
                raise InputError(
                    f"--joint plans each supplier apart, and --{name} ties all suppliers together. "
                    "Drop one of them."
                )
        if self.joint is not None and self.hold_orders:
            raise InputError(
                "With --joint, orders follow a calendar, which held quantities would leave as soon "
                "as demand changed. Drop --hold-orders."
            )
        if self.order_step is not None and self.order_step < _SHORTEST_STEP:
            raise InputError(f"--order-step must be {_SHORTEST_STEP} days or more.")

    def settings(self) -> dict[str, Any]:
        """What decides the rows, as JSON can hold it."""
        return {name: _stored(getattr(self, name), f) for name, f in FLAGS.items() if f.stored}


FLAGS: dict[str, Flag] = {option.name: option.metadata["flag"] for option in fields(Options)}
DEFAULT_OPTIONS = Options()


def require_choice(option: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def _checked(name: str, value: Any) -> Any:
    flag = FLAGS[name]
    if value is getattr(DEFAULT_OPTIONS, name):
        return value
    if flag.kind is dict:
        if not isinstance(value, Mapping | None):
            raise InputError(f"{name} must be a dictionary keyed by parameter, not {value!r:.60}.")
        return dict(value or {})
    if flag.kind is list:
        is_one = isinstance(value, str) or (
            flag.file and not isinstance(value, list | tuple | None)
        )
        return [value] if is_one else list(value or ())
    if isinstance(flag.takes, tuple) and (value or getattr(DEFAULT_OPTIONS, name)):
        require_choice(name, value, flag.takes)
    least, words = (0, ", 0 or more") if name == "seed" else (1, " above 0")
    if flag.kind is int and not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number{words}, not {value!r}.")
    if flag.kind is float and not (
        isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
    ):
        raise InputError(
            f"--{name.replace('_', '-')} must be a finite number, 0 or more, not {value!r}."
        )
    return value


def _stored(value: Any, flag: Flag) -> Any:
    if flag.kind is dict:
        return {name: plain(each) for name, each in value.items()}
    if flag.kind is list:
        return [_stored(each, replace(flag, kind=str)) for each in value]
    is_frame = flag.file and not isinstance(value, str | os.PathLike | None)
    return "a frame" if is_frame else plain(value)
