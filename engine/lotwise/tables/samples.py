"""Let a few rows of a large table stand for all of them."""

from typing import NamedTuple

import numpy as np

from lotwise.kernel.tiles.inputs import Floats, Integers


class Sample(NamedTuple):
    rows: Integers
    weights: Floats  # a sum over all rows is about the sum of these times the sampled values


def sample_by_size(sizes: Floats, most: int) -> Sample:
    """At most `most` of the rows whose size is above 0: all, or else by chance of their size.

    The picks are evenly spaced along the running total, so the same table gives the same sample.
    """
    rows = np.flatnonzero(sizes > 0)
    if len(rows) <= most:
        return Sample(rows, np.ones(len(rows)))
    running = np.cumsum(sizes[rows])
    step = running[-1] / most
    picks = np.searchsorted(running, (np.arange(most) + 0.5) * step)
    picked, times = np.unique(rows[picks], return_counts=True)
    return Sample(picked, times * step / sizes[picked])
