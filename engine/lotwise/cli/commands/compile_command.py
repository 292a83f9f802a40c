"""lotwise compile"""

import warnings
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from lotwise.cli.commands.printing import DONE, log
from lotwise.cli.warm_up import run_every_kind_of_job
from lotwise.errors import InputError, InputWarning
from lotwise.kernel.compiler.jit import KERNELS
from lotwise.options import Options
from lotwise.phrases import counted


def run(_flags: Namespace, _options: Options) -> int:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        run_every_kind_of_job(Path(folder))
    variants = [variant for each in KERNELS for variant in each.variants.values()]
    if any(variant.stats.cache_path is None for variant in variants):
        raise InputError(
            "There is no folder in which to keep the compiled code. Set NUMBA_CACHE_DIR to one "
            "that you can write to, here and wherever lotwise runs."
        )
    log.info("%s ready for this kind of processor.", counted(len(variants), "loop is", "loops are"))
    return DONE
