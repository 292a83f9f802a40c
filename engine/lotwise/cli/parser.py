"""The commands and their flags. This module imports nothing heavy, so --help is instant."""

import argparse
from typing import Any, NoReturn

from lotwise import __version__
from lotwise.errors import InputError, suggestion
from lotwise.parameters.table import FORMS

_EXIT_CODES = (
    "Exit codes: 0 all done; 3 done, but some rows are invalid; 2 wrong call or unusable input; "
    "1 any other failure. With 1 and 2, nothing is written."
)
_PARAMETERS = f"Parameters: {', '.join(FORMS)}. {_EXIT_CODES}"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:  # type: ignore[override,unused-ignore]
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            hint = (
                suggestion(unknown[0], self._option_string_actions)
                if unknown[0].startswith("-")
                else ""
            )
            hint = hint or " To read many files, quote the glob or name their folder." * (
                unknown[0][:1] != "-"
            )
            raise InputError(f"Unexpected {unknown[0]!r}.{hint} See '{self.prog} --help'.")
        return parsed, unknown


def _repeated(group: Any, flag: str, metavar: str, words: str) -> None:
    group.add_argument(flag, action="append", metavar=metavar, help=words)


def _switch(group: Any, flag: str, words: str) -> None:
    group.add_argument(flag, action="store_true", default=None, help=words)


def _add_common(command: argparse.ArgumentParser) -> None:
    model = command.add_argument_group("parameters")
    _repeated(model, "--set", "NAME=VALUE", "a value for every row; it replaces any column")
    _repeated(model, "--column", "NAME=HEADER", "the column that holds a parameter")
    _repeated(model, "--fill", "NAME=VALUE", "a value for the blank cells of a parameter's column")
    _repeated(model, "--ignore", "HEADER", "a column not to read as a parameter")
    model.add_argument(
        "--interest-on", choices=("cost", "price"), help="what earns interest (default: cost)"
    )
    model.add_argument(
        "--customer-credit",
        choices=("cycle", "invoice"),
        help="invoice delays every sale (default: cycle, the paper's)",
    )
    model.add_argument(
        "--config", metavar="FILE.toml", help="read options from a file; flags win over it"
    )
    reading = command.add_argument_group("reading files")
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    reading.add_argument(
        "--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250"
    )
    reading.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, if the file leaves doubt"
    )
    _switch(command, "--json", "print only a summary, as JSON")


def _add_offers(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--offers", metavar="FILE", help="price breaks, rival suppliers or other terms, by SKU"
    )
    command.add_argument(
        "--key", metavar="HEADER", help="the column that names the SKUs (default: sku)"
    )


def _add_running(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-o", "--output", help="a .parquet, .arrow, .csv or .xlsx file; with --cluster, a folder"
    )
    running = command.add_argument_group("running")
    running.add_argument("--threads", type=int, metavar="N", help="cores to use (default: all)")
    running.add_argument("--cluster", metavar="local|ADDRESS", help="run on Dask")
    _switch(running, "--resume", "complete the output folder of an unfinished cluster run")


def _add_optimize(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", help="Parquet, Arrow, CSV or Excel: a file, folder, glob, s3:// address or -"
    )
    _add_running(command)
    _switch(command, "--detail", "add the deltas, cost components and saving over the classic EOQ")
    _switch(command, "--sensitivities", "add cost derivatives and order elasticities")
    command.add_argument(
        "--on-invalid", choices=("flag", "fail"), help="mark invalid rows, or stop (default: flag)"
    )
    _add_offers(command)
    command.add_argument(
        "--space", type=float, metavar="V", help="the volume of one warehouse that all SKUs share"
    )
    _switch(command, "--no-rent", "make --space a hard limit")
    command.add_argument("--report", metavar="FILE.html", help="also write a one-page report")


def _add_sweep(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", nargs="?", metavar="catalogue", help="optimise all its SKUs in every scenario"
    )
    _repeated(
        command, "--vary", "NAME=VALUES", "an axis: a,b,c or LOW:HIGH:COUNT or LOW:HIGH:COUNT:log"
    )
    _repeated(
        command, "--scale", "NAME=FACTORS", "an axis that multiplies the catalogue's own values"
    )
    _repeated(
        command, "--by", "NAME", "summarise by an axis, or split totals by a catalogue column"
    )
    _add_running(command)
    command.add_argument("--plot", metavar="FILE", help="draw the result to a .png or .svg file")
    command.add_argument(
        "--plot-value", choices=("annual_cost", "order_qty"), help="what a grid's heat map shows"
    )


def _add_explain(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", nargs="?", help="a catalogue; without one, give the parameters with --set"
    )
    command.add_argument("--sku", metavar="ID", help="the SKU to explain")
    _add_offers(command)
    command.add_argument(
        "--plot", metavar="FILE", help="draw the cost curve and the stock to a .png or .svg file"
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lotwise",
        description="How much of each SKU to order, and how often, under credit and limited space.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lotwise {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, words, add in (
        ("optimize", "find the best order for every SKU of a catalogue", _add_optimize),
        ("sweep", "solve a grid of parameters, or a catalogue in many scenarios", _add_sweep),
        ("explain", "show why one SKU gets its order", _add_explain),
    ):
        command = commands.add_parser(
            name, help=words, description=words, epilog=_PARAMETERS, allow_abbrev=False
        )
        add(command)
        _add_common(command)
    generate = commands.add_parser(
        "generate", help="write a synthetic catalogue", allow_abbrev=False
    )
    generate.add_argument("--rows", type=int, default=1000, metavar="N", help="(default: 1000)")
    generate.add_argument("--seed", type=int, default=0, metavar="S", help="(default: 0)")
    generate.add_argument(
        "-o", "--output", required=True, help="a .parquet, .arrow, .csv or .xlsx file"
    )
    return parser
