"""The one table of options. Flags, help, config keys, checks and stored settings follow from it.

It imports nothing heavy, so that --help is instant.
"""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, TypeAlias

from lotwise.errors import InputError
from lotwise.phrases import plain

# These name what a value is. Their real types belong to libraries that are optional or heavy.
TableSource: TypeAlias = Any  # a path, or a Polars, Arrow or pandas table, or an Arrow stream
Expression: TypeAlias = Any  # a header, SQL text or a Polars expression
AxisValues: TypeAlias = Any  # a list, an array, or text such as "LOW:HIGH:COUNT"
Cluster: TypeAlias = Any  # "local", a Dask scheduler's address or a Dask Client

# With any of these, a sweep of one SKU is a set of scenarios, and not a grid.
SCENARIO_OPTIONS = (
    "scenarios",
    "where",
    "per_sku",
    "one_at_a_time",
    "samples",
    "break_even",
    "hold_orders",
    "profit",
    "reorder",
    "history",
)
# With any of these, no SKU can be planned before all are read.
ACROSS_SKUS = ("space", "budget", "joint")
SHORTEST_STEP_DAYS = 0.001


_PLANNING = ("optimize", "sweep", "explain", "replay")


class Group(NamedTuple):
    """The options for one task, which share a heading in --help."""

    title: str
    commands: tuple[str, ...] = _PLANNING  # unless an option says otherwise


_EVERY_COMMAND = (*_PLANNING, "demand")

_AXES = Group("choose what to vary", ("sweep",))
_COMPARING = Group("compare the scenarios", ("sweep",))
_REPLAY = Group("follow the plan through past sales", ("replay", "explain"))
_FORECAST = Group("plan straight from sales")
_HISTORY = Group("read the sales history", _EVERY_COMMAND)
_INPUTS = Group("give the parameters")
WRITING = Group("choose the output", ("optimize",))
_CREDIT = Group("model the credit")
_OFFERS = Group("choose among price breaks and suppliers")
_SHARING = Group("share a warehouse or a budget")
_JOINT = Group("order a supplier's SKUs together")
_REORDER = Group("decide when to order")
_READING = Group("read an unusual file", _EVERY_COMMAND)
_RUNNING = Group("run a large job", ("optimize", "sweep", "replay"))
GENERAL = Group("general", _EVERY_COMMAND)
# In the order of --help.
GROUPS = (
    _AXES,
    _COMPARING,
    _REPLAY,
    _INPUTS,
    WRITING,
    _FORECAST,
    _HISTORY,
    _CREDIT,
    _OFFERS,
    _SHARING,
    _JOINT,
    _REORDER,
    _READING,
    _RUNNING,
    GENERAL,
)


class Clash(NamedTuple):
    """An option that cannot be given with this one, and the message that says why."""

    other: str
    why: str = "{flag} and {other} do not go together. Drop one of them."


_NO_SENSITIVITIES = Clash(
    "sensitivities",
    "Sensitivities are per SKU, and {flag} ties the SKUs together. Drop one of them.",
)
_NO_JOINT = Clash(
    "joint",
    "--joint plans each supplier apart, and {flag} ties all suppliers together. Drop one of them.",
)
_NO_HELD_ORDERS = Clash(
    "hold_orders",
    "With --joint, orders follow a calendar, which held quantities would leave as soon as demand "
    "changed. Drop --hold-orders.",
)


@dataclass(frozen=True)
class Flag:
    """How an option is given, and what it goes with."""

    group: Group
    kind: type  # dict and list repeat, and bool is a switch
    takes: str | tuple[str, ...]  # the word for its value in --help, or its choices
    help: str
    commands: tuple[str, ...]
    name: str = ""  # the flag's name and config key, where it differs from the Python keyword
    file: str = ""  # "input" or "output", where it names one
    in_config: bool = True
    is_often_one: bool = False  # a list that is stored as its item if it has one, or as None
    stored: bool = True  # whether it decides the rows, and so goes in an output's metadata
    needs: str = ""  # the option without which it has no effect
    clashes: tuple[Clash, ...] = ()


def _option(
    group: Group,
    kind: type,
    takes: str | tuple[str, ...],
    help: str,
    *,
    default: object = None,
    commands: tuple[str, ...] = (),
    **more: Any,
) -> Any:
    """Return a field of `Options` that carries its `Flag`."""
    metadata = {"flag": Flag(group, kind, takes, help, commands or group.commands, **more)}
    if kind in (dict, list, bool) and default is None:
        return field(default_factory=kind, metadata=metadata)
    return field(default=default, metadata=metadata)


def _run_option(*about: Any, **more: Any) -> Any:
    """Return an option that says where a job runs or writes, and changes no result."""
    return _option(*about, in_config=False, stored=False, **more)


@dataclass(frozen=True)
class Options:
    """Everything that a caller can ask of a job. Each field is a Python keyword and a flag."""

    constants: Mapping[str, Any] = _option(
        _INPUTS, dict, "NAME=VALUE", "a value for every row; it replaces any column", name="set"
    )
    columns: Mapping[str, Expression] = _option(
        _INPUTS,
        dict,
        "NAME=HEADER",
        "the column, or SQL expression, that gives a parameter",
        name="column",
    )
    fill: Mapping[str, Any] = _option(
        _INPUTS, dict, "NAME=VALUE", "a value for a column's blank cells"
    )
    ignore: Sequence[str] = _option(_INPUTS, list, "HEADER", "a column not to read as a parameter")
    join: Sequence[TableSource] = _option(
        _INPUTS, list, "FILE", "more columns, by SKU or supplier", file="input"
    )
    join_on: Sequence[str] = _option(
        _INPUTS, list, "HEADER[=THEIRS]", "the column that a join matches", needs="join"
    )
    sum: Sequence[str] = _option(
        _INPUTS, list, "NAME", "a parameter to add up over the rows that share a key"
    )

    interest_on: str = _option(
        _CREDIT, str, ("cost", "price"), "what earns interest", default="cost"
    )
    customer_credit: str = _option(
        _CREDIT,
        str,
        ("cycle", "invoice"),
        "invoice delays every sale; cycle is the paper's",
        default="cycle",
    )

    offers: TableSource = _option(
        _OFFERS, str, "FILE", "price breaks, rival suppliers or other terms, by SKU", file="input"
    )
    offers_only: bool = _option(_OFFERS, bool, "", "a SKU with offers never keeps its own terms")
    offers_key: str | None = _option(
        _OFFERS, str, "HEADER", "the offers' key, if it differs", needs="offers"
    )
    offers_where: Expression = _option(
        _OFFERS, str, "EXPRESSION", "the offers to consider", needs="offers"
    )

    key: Sequence[str] = _option(
        _READING,
        list,
        "HEADER",
        "the column that names the SKUs; repeat it for several, such as SKU and store",
        is_often_one=True,
    )

    space: float | None = _option(
        _SHARING,
        float,
        "V",
        "the volume of a warehouse that all share",
        clashes=(_NO_SENSITIVITIES, _NO_JOINT),
    )
    rent: bool = _option(
        _SHARING, bool, "", "make --space a hard limit", name="no_rent", default=True
    )
    budget: float | None = _option(
        _SHARING,
        float,
        "X",
        "the most that the mean stock may be worth, at cost",
        clashes=(_NO_SENSITIVITIES, _NO_JOINT),
    )

    joint: Sequence[str] = _option(
        _JOINT,
        list,
        "HEADER",
        "order SKUs with the same value here together; repeat it for several columns",
        is_often_one=True,
        clashes=(_NO_SENSITIVITIES, _NO_HELD_ORDERS),
    )
    order_step: float | None = _option(
        _JOINT, float, "DAYS", "the step of the calendar (default: 1)", needs="joint"
    )

    reorder: bool = _option(
        _REORDER, bool, "", "add safety stock, reorder points and what to order now"
    )
    demand_model: str | None = _option(
        _REORDER,
        str,
        ("gamma", "normal"),
        "the distribution of demand (default: gamma)",
        needs="reorder",
    )

    service_measure: str | None = _option(
        _REORDER,
        str,
        ("cycle", "fill"),
        "what service_level counts: cycles with no stock-out (the default), or units served",
        needs="reorder",
    )
    orders: Any = _option(
        _REORDER,
        str,
        "FILE",
        "today's purchase orders, as .xlsx, .html, .csv or .parquet",
        commands=("optimize",),
        file="output",
        stored=False,
        needs="reorder",
        clashes=(Clash("resume", "{flag} needs every row planned again. Drop {other}."),),
    )
    spend: float | None = _option(
        _REORDER,
        float,
        "X",
        "the most that those orders may be worth",
        commands=("optimize",),
        needs="orders",
    )

    detail: bool = _option(
        WRITING,
        bool,
        "",
        "add the parts of the cost, and to a plan the classic EOQ",
        commands=("optimize", "sweep"),
    )
    sensitivities: bool = _option(WRITING, bool, "", "add derivatives and elasticities")
    on_invalid: str = _option(
        WRITING,
        str,
        ("flag", "fail"),
        "mark invalid rows, or stop",
        default="flag",
        stored=False,
        commands=("optimize", "replay"),
    )

    vary: Mapping[str, AxisValues] = _option(
        _AXES, dict, "NAME=VALUES", "an axis: a,b,c or LOW:HIGH:COUNT[:log]", stored=False
    )
    scale: Mapping[str, AxisValues] = _option(
        _AXES, dict, "NAME=FACTORS", "an axis that multiplies each SKU's own value", stored=False
    )
    by: Sequence[str] = _option(
        _COMPARING, list, "NAME", "split the result by an axis or a catalogue column", stored=False
    )
    scenarios: TableSource = _option(
        _AXES, str, "FILE", "a table of scenarios, one to a row", file="input"
    )
    where: Expression = _option(_AXES, str, "EXPRESSION", "the SKUs that the axes change")
    per_sku: bool = _option(
        _COMPARING,
        bool,
        "",
        "a row for each scenario and SKU",
        clashes=(Clash("break_even"), Clash("by")),
    )
    one_at_a_time: bool = _option(
        _AXES, bool, "", "move each axis alone", clashes=(Clash("break_even"), Clash("scenarios"))
    )
    samples: int | None = _option(
        _AXES,
        int,
        "N",
        "quasi-random points, in place of the grid",
        clashes=(Clash("one_at_a_time"), Clash("break_even"), Clash("scenarios")),
    )
    seed: int | None = _option(_AXES, int, "S", "picks the samples (default: 0)", needs="samples")
    break_even: str | None = _option(_COMPARING, str, "NAME", "where on this axis nothing changes")
    hold_orders: bool = _option(_COMPARING, bool, "", "price today's orders in each scenario")
    profit: bool = _option(_COMPARING, bool, "", "compare profit, by way of selling_price")
    spread_follows_demand: bool = _option(
        _AXES, bool, "", "scale demand_sd by the root of any change in demand", needs="reorder"
    )

    history: TableSource = _option(
        _FORECAST, str, "FILE", "past sales; with a lead time, it implies --reorder", file="input"
    )
    category: str | None = _option(
        _FORECAST, str, "HEADER", "the column whose SKUs may share a season", needs="history"
    )
    today: Any = _option(
        _FORECAST,
        str,
        "DATE",
        "the day to plan for (default: the day after the history, or else the real date)",
        commands=("optimize", "sweep", "explain"),
    )
    replan_every: int | None = _option(
        _REPLAY, int, "N", "periods between two plans; 0 plans once (default: 1)", needs="history"
    )
    replay_from: Any = _option(_REPLAY, str, "DATE", "the first day to replay", needs="history")
    lost_sales: bool = _option(
        _REPLAY, bool, "", "unmet demand is lost, and not back-ordered", needs="history"
    )
    date: Expression = _option(_HISTORY, str, "HEADER", "the column, or expression, of the date")
    quantity: Expression = _option(
        _HISTORY, str, "HEADER", "the column, or expression, of the units sold"
    )
    history_where: Expression = _option(_HISTORY, str, "EXPRESSION", "the lines that are demand")
    fill_down: bool = _option(_HISTORY, bool, "", "a blank key is that of the line above")
    period: str | None = _option(
        _HISTORY, str, ("day", "week", "month"), "what to add the sales up by"
    )
    start: Any = _option(_HISTORY, str, "DATE", "the first day that the history covers")
    end: Any = _option(_HISTORY, str, "DATE", "the last day that the history covers")
    from_first_sale: bool = _option(_HISTORY, bool, "", "count each SKU from its first sale")
    date_order: str | None = _option(
        _HISTORY, str, ("day-first", "month-first", "year-first"), "how to read 1/2/25"
    )

    sheet: str | None = _option(_READING, str, "NAME", "the sheet of a workbook")
    encoding: str | None = _option(
        _READING, str, "NAME", "the encoding of a text file, such as cp1250"
    )
    decimal: str | None = _option(
        _READING, str, ("point", "comma"), "the decimal mark, if it is in doubt"
    )
    keep_sku: Sequence[str] = _option(
        _READING, list, "NAME", "a SKU that is named like a total or a note"
    )
    no_header: bool = _option(
        _READING, bool, "", "the first row is data; columns are column_1, column_2, ..."
    )

    config: str | None = _run_option(
        GENERAL, str, "FILE.toml", "read options from a file; flags win over it", file="input"
    )
    output: Any = _run_option(
        WRITING,
        str,
        "FILE",
        ".parquet, .arrow, .csv or .xlsx; for --cluster, a folder",
        commands=("optimize", "sweep", "demand", "replay"),
        file="output",
    )
    report: str | None = _run_option(
        WRITING,
        str,
        "FILE.html",
        "a one-page report",
        commands=("optimize", "sweep", "replay"),
        file="output",
    )
    plot: str | None = _run_option(
        WRITING,
        str,
        "FILE",
        "a chart, as .png or .svg",
        commands=("sweep", "explain"),
        file="output",
    )

    threads: int | None = _run_option(_RUNNING, int, "N", "cores to use (default: all)")
    cluster: Cluster = _run_option(_RUNNING, str, "local|ADDRESS", "run on Dask")
    resume: bool = _run_option(
        _RUNNING,
        bool,
        "",
        "complete the folder of an unfinished cluster run",
        commands=("optimize", "sweep"),
    )

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """Check a public function's arguments. Those that are not options are passed over."""
        checked = {
            name: _checked(name, value) for name, value in arguments.items() if name in FLAGS
        }
        options = cls(**checked)
        if "history" in checked and options.history is None:  # `demand` reads one with no flag
            options._check_needs((name, "history") for name in HISTORY_READING)
        options._check_together()
        return options

    @property
    def replays(self) -> bool:
        """Whether the job follows the plan through the history."""
        return self.replan_every is not None

    @property
    def needs_detail(self) -> bool:
        return bool(self.detail or self.report)

    def for_replay(self) -> "Options":
        every = 1 if self.replan_every is None else self.replan_every
        return replace(self, reorder=True, replan_every=every)

    def is_given(self, name: str) -> bool:
        """Whether the option has a value, or is switched on."""
        value = getattr(self, name)
        if name == "reorder" and self.history is not None:
            return True
        if FLAGS[name].kind in (dict, list, bool):
            return bool(value)
        return value is not None

    def _check_needs(self, needs: Iterable[tuple[str, str]]) -> None:
        for name, needed in needs:
            if self.is_given(name) and not self.is_given(needed):
                or_sales = " To plan from sales, add --history." if name == "orders" else ""
                raise InputError(
                    f"{as_flag(name)} has no effect without {as_flag(needed)}. "
                    f"Add that, or drop it.{or_sales}"
                )

    def _check_together(self) -> None:
        """Refuse options that clash, or that lack another which they need."""
        for name, clash in _CLASHES:
            if self.is_given(name) and self.is_given(clash.other):
                raise InputError(clash.why.format(flag=as_flag(name), other=as_flag(clash.other)))
        # A sweep can give the space in place of the option, so this is no plain `needs`.
        may_have_space = (
            self.is_given("space") or "space" in self.vary or self.is_given("scenarios")
        )
        if not self.rent and not may_have_space:
            raise InputError(
                "--no-rent makes the shared warehouse a hard limit. Give its size with --space."
            )
        self._check_needs(_NEEDS)
        if self.order_step is not None and self.order_step < SHORTEST_STEP_DAYS:
            raise InputError(f"--order-step must be {SHORTEST_STEP_DAYS} days or more.")

    def settings(self) -> dict[str, Any]:
        """Return the options that decide the rows, as values that JSON can hold."""
        return {
            name: _stored(getattr(self, name), flag) for name, flag in FLAGS.items() if flag.stored
        }


FLAGS: dict[str, Flag] = {option.name: option.metadata["flag"] for option in fields(Options)}
DEFAULT_OPTIONS = Options()
HISTORY_READING = [name for name, flag in FLAGS.items() if flag.group is _HISTORY]
_CLASHES = [(name, clash) for name, flag in FLAGS.items() for clash in flag.clashes]
_NEEDS = [(name, flag.needs) for name, flag in FLAGS.items() if flag.needs]


def config_key(name: str) -> str:
    """Return an option's key in a config file, which is also its name among the parsed flags."""
    return FLAGS[name].name or name


def as_flag(name: str) -> str:
    """Return an option as it is typed on the command line.

    >>> as_flag("join_on"), as_flag("constants")
    ('--join-on', '--set')
    """
    return "--" + config_key(name).replace("_", "-")


def require_choice(option: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def _checked(name: str, value: Any) -> Any:
    """Return the value in the form that `Options` holds, or raise InputError."""
    flag = FLAGS[name]
    default = getattr(DEFAULT_OPTIONS, name)
    if value is default:
        return value
    if flag.kind is dict:
        if not isinstance(value, Mapping | None):
            raise InputError(f"{name} must be a dictionary keyed by parameter, not {value!r:.60}.")
        return dict(value or {})
    if flag.kind is list:
        is_one_table = bool(flag.file) and not isinstance(value, list | tuple | None)
        if isinstance(value, str) or is_one_table:
            return [value]
        if flag.is_often_one and not isinstance(value, Iterable | None):
            return [value]  # a header of a pandas frame can be a number
        return list(value or ())
    if isinstance(flag.takes, tuple) and (value or default):
        require_choice(name, value, flag.takes)
    if flag.kind is int:
        _require_whole_number(name, value)
    if flag.kind is float:
        _require_amount(name, value)
    return value


def _require_whole_number(name: str, value: object) -> None:
    least = 0 if name in ("seed", "replan_every") else 1
    if not isinstance(value, numbers.Integral) or int(value) < least:
        wanted = "a whole number above 0" if least else "a whole number, 0 or more"
        raise InputError(f"{name} must be {wanted}, not {value!r}.")


def _require_amount(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{as_flag(name)} must be a finite number, 0 or more, not {value!r}.")


def _stored(value: Any, flag: Flag) -> Any:
    """Return an option's value as an output's metadata records it."""
    if flag.kind is dict:
        return {name: plain(each) for name, each in value.items()}
    if flag.is_often_one and len(value) < 2:
        return plain(next(iter(value), None))
    if flag.kind is list:
        return [_stored_item(each, flag) for each in value]
    return _stored_item(value, flag)


def _stored_item(value: object, flag: Flag) -> Any:
    if flag.file and not isinstance(value, str | os.PathLike | None):
        return "a frame"
    return plain(value)
