"""The entry point: turn every outcome into one message and an exit code."""

import atexit
import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from lotwise.cli.config import options_from
from lotwise.cli.parser import build_parser, with_signs_joined
from lotwise.errors import InputError
from lotwise.options import DEFAULT_OPTIONS, FLAGS
from lotwise.reports.inert_text import inert

FAILED = 1
WRONG_CALL = 2
_OBJECTS_BETWEEN_SEARCHES = 500_000
_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}

log = logging.getLogger("lotwise")


class _MessagePrinter(logging.Handler):
    """Prints log records to standard error, with any control characters made harmless."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = _PREFIXES.get(record.levelno, "")
        lines = [inert(line) for line in record.getMessage().split("\n")]
        with suppress(OSError):
            print(prefix + "\n".join(lines), file=sys.stderr)


def _dispatch(arguments: Sequence[str]) -> int:
    parser = build_parser()
    if not arguments:
        parser.print_help(sys.stderr)
        return WRONG_CALL
    flags = parser.parse_args(with_signs_joined(arguments))
    options = options_from(flags) if "config" in flags else DEFAULT_OPTIONS
    if options.threads and "polars" not in sys.modules:
        os.environ["POLARS_MAX_THREADS"] = str(options.threads)
    # Only now, as it starts Polars and Numba.
    command = import_module(f"lotwise.cli.commands.{flags.command}_command")
    return int(command.run(flags, options))


def main(arguments: Sequence[str]) -> int:
    """Run one command in this process, and return its exit code."""
    handler = _MessagePrinter()
    earlier_level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        return _dispatch(arguments)
    except InputError as error:
        log.error("%s", error)
        return WRONG_CALL
    except KeyboardInterrupt:
        log.error("Interrupted.")
    except ConnectionError as error:
        log.error("%s", error)
    except OSError as error:
        log.error(
            "%s. Check the free space and your access to the output and the temporary folder.",
            error,
        )
    except MemoryError:
        can_spread = bool(arguments) and arguments[0] in FLAGS["cluster"].commands
        cluster = " or --cluster" if can_spread else ""
        log.error("Out of memory. Close other programs, or use a smaller input%s.", cluster)
    except Exception as error:
        if os.environ.get("LOTWISE_DEBUG"):
            raise
        log.error(
            "Unexpected %s: %s\nSet LOTWISE_DEBUG=1 to see where.", type(error).__name__, error
        )
    finally:
        log.removeHandler(handler)
        log.setLevel(earlier_level)
    return FAILED


def _leave_at_once(codes: list[int]) -> None:
    """After a finished command, skip the freeing of every object, which takes a tenth of it."""
    for code in codes:
        with suppress(OSError, AttributeError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(code)


def run() -> NoReturn:
    """Run the `lotwise` program: set up signals and streams, call `main`, and exit."""
    for stop in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
        if signal.getsignal(stop) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(stop, signal.default_int_handler)  # so that temporary files are removed
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Importing and compiling make many objects and little garbage. A search for it costs a sixth.
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # which would start, and have no work
    codes: list[int] = []
    atexit.register(_leave_at_once, codes)  # first, so that it runs after every library's own
    code = main(sys.argv[1:])
    if code == FAILED:
        os._exit(code)  # all is cleaned up, and a thread may still be compiling or waiting
    codes.append(code)
    sys.exit(code)
