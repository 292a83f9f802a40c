"""The commands and their flags. This module imports nothing heavy, so --help is instant."""

import argparse
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from lotwise import __version__
from lotwise.cli.parameter_help import WIDTH, parameters_help, required_help
from lotwise.errors import InputError, suggestion
from lotwise.options import DEFAULT_OPTIONS, FLAGS, GENERAL, GROUPS, WRITING, as_flag

_EXIT_CODES = (
    "Exit codes: 0 all done; 3 done, but some rows are invalid; 2 wrong call or unusable input; "
    "1 any other failure. With 1 and 2, nothing is written."
)


class _Command(NamedTuple):
    name: str
    job: str
    example: str
    input_help: str = ""
    needs_input: bool = False
    reads_parameters: bool = True


_JOB_COMMANDS = (
    _Command(
        "optimize",
        job="find the best order for every SKU of a catalogue",
        example="catalogue.csv --set order_cost=25 -o plan.csv",
        input_help="Parquet, Arrow, CSV or Excel: a file, folder, glob, s3:// address or -",
        needs_input=True,
    ),
    _Command(
        "sweep",
        job="solve a grid of parameters, or a catalogue in many scenarios",
        example="catalogue.csv --vary supplier_credit_days=30,60,90 --by supplier",
        input_help="a catalogue, whose SKUs are planned again in every scenario",
    ),
    _Command(
        "explain",
        job="show why one SKU gets its order",
        example="catalogue.csv --sku SYN-000007 --plot why.png",
        input_help="a catalogue; without one, give the parameters with --set",
    ),
    _Command(
        "replay",
        job="follow a plan through past sales, and compare it with its promise",
        example="catalogue.csv --history sales.csv --set service_level=95%",
        input_help="a catalogue; without a demand, that is forecast anew as the replay goes",
        needs_input=True,
    ),
    _Command(
        "demand",
        job="turn a history of sales into each SKU's demand and its spread",
        example="sales.csv --period month -o demand.csv",
        input_help="a line for each sale, or a column for each month or week, in any input format",
        needs_input=True,
        reads_parameters=False,
    ),
)
_COMPILE = _Command("compile", "compile ahead of time, so that no later command pauses", "")
_GENERATE = _Command(
    "generate", job="write a synthetic catalogue", example="--rows 500 -o catalogue.csv"
)


class _Parser(argparse.ArgumentParser):
    """Raises InputError for a wrong call, with a hint, in place of printing the usage."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:  # type: ignore[override,unused-ignore]
        parsed, unknown = super().parse_known_args(args, namespace)
        if not unknown:
            return parsed, unknown
        if unknown[0].startswith("-"):
            hint = suggestion(unknown[0], self._option_string_actions)
        else:
            hint = " To read many files, quote the glob or name their folder."
        raise InputError(f"Unexpected {unknown[0]!r}.{hint} See '{self.prog} --help'.")


class _ShowParameters(argparse.Action):
    """Prints the list of parameters and exits, as --help does."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        with suppress(BrokenPipeError):  # the reader has seen enough
            sys.stdout.write(parameters_help() + "\n")
        parser.exit()


def _add_help_parameters(section: argparse._ActionsContainer) -> None:
    section.add_argument(
        "--help-parameters",
        action=_ShowParameters,
        nargs=0,
        default=argparse.SUPPRESS,
        help="list each parameter's meaning, unit and allowed values",
    )


def _add_option(section: argparse._ActionsContainer, name: str) -> None:
    """Add an option's flag. If it is not given it stays None, so a config file can supply it."""
    flag = FLAGS[name]
    how: dict[str, Any]
    if flag.kind is bool:
        how = {"action": "store_true", "default": None}
    elif flag.kind in (dict, list):
        how = {"action": "append", "metavar": flag.takes}
    elif isinstance(flag.takes, tuple):
        how = {"choices": flag.takes}
    else:
        how = {"type": flag.kind, "metavar": flag.takes}
    words = flag.help
    default = getattr(DEFAULT_OPTIONS, name)
    if isinstance(default, str):
        words += f" (default: {default})"
    if flag.needs:
        words += f"; needs {as_flag(flag.needs)}"
    spellings = ["-o", "--output"] if name == "output" else [as_flag(name)]
    section.add_argument(*spellings, help=words, **how)


def _description(command: _Command) -> str:
    sentence = command.job[0].upper() + command.job[1:]
    return f"{sentence}. For example:\n\n  lotwise {command.name} {command.example}"


def _add_job_command(commands: "argparse._SubParsersAction[_Parser]", command: _Command) -> None:
    """Add a command whose flags come from the table of options, grouped by task."""
    description = _description(command)
    if command.reads_parameters:
        description += "\n\n" + required_help()
    parser = commands.add_parser(
        command.name,
        help=command.job,
        usage=f"lotwise {command.name} {'INPUT' if command.needs_input else '[INPUT]'} [options]",
        description=description,
        epilog=textwrap.fill(_EXIT_CODES, WIDTH),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
        add_help=False,  # it goes in the last group
    )
    source = parser.add_argument_group("name the input")
    source.add_argument(
        "input", nargs=None if command.needs_input else "?", help=command.input_help
    )
    if command.name == "explain":
        source.add_argument("--sku", metavar="ID", help="the SKU to explain")

    sections = {group: parser.add_argument_group(group.title) for group in GROUPS}
    for name, flag in FLAGS.items():
        if command.name in flag.commands:
            _add_option(sections[flag.group], name)
    if command.name == "sweep":
        sections[WRITING].add_argument(
            "--plot-value",
            choices=("annual_cost", "order_qty"),
            help="what a grid's heat map shows",
        )
    sections[WRITING].add_argument("--json", action="store_true", help="print only JSON")
    sections[GENERAL].add_argument("-h", "--help", action="help", help="show this help")
    if command.reads_parameters:
        _add_help_parameters(sections[GENERAL])


def _add_generate(commands: "argparse._SubParsersAction[_Parser]") -> None:
    parser = commands.add_parser(
        _GENERATE.name,
        help=_GENERATE.job,
        usage="lotwise generate [options]",
        description=_description(_GENERATE),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--rows", type=int, default=1000, metavar="N", help="the number of SKUs (default: 1000)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="picks the values (default: 0)"
    )
    parser.add_argument("-o", "--output", required=True, help=".parquet, .arrow, .csv or .xlsx")


def with_signs_joined(arguments: Sequence[str]) -> list[str]:
    """Make `--quantity -qty` one word, or else the expression would be taken for a flag."""
    joined: list[str] = []
    for argument in arguments:
        is_negation = (
            argument.startswith("-") and not argument.startswith("--") and argument != "-o"
        )
        if is_negation and joined and joined[-1] in ("--quantity", "--history-where"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lotwise",
        description="How much of each SKU to order, and how often, under credit and limited space.",
        epilog=f"Each command's --help has an example. {_EXIT_CODES}",
        allow_abbrev=False,
    )
    _add_help_parameters(parser)
    parser.add_argument("--version", action="version", version=f"lotwise {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in _JOB_COMMANDS:
        _add_job_command(commands, command)
    _add_generate(commands)
    commands.add_parser(
        _COMPILE.name,
        help=_COMPILE.job,
        usage="lotwise compile",
        description=_description(_COMPILE),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    return parser
