"""An open-addressed table from 64-bit hashes to positions."""

from typing import Any

import numpy as np

from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.tiles.inputs import Integers

ABSENT = -1


@inlined
def _slot_of(slots: Any, word: int) -> int:
    """The slot that holds `word`, or the empty one where it belongs."""
    last = len(slots) - 1
    at = word & last
    while slots[at, 1] != ABSENT and slots[at, 0] != word:
        at = (at + 1) & last
    return int(at)


@kernel
def _insert_loop(slots: Any, words: Any, positions: Any) -> None:
    count = 0
    for i in range(len(words)):
        at = _slot_of(slots, words[i])
        if slots[at, 1] == ABSENT:
            slots[at, 0], slots[at, 1] = words[i], count
            count += 1
        positions[i] = slots[at, 1]


@kernel
def _find_loop(slots: Any, words: Any, positions: Any) -> None:
    for i in range(len(words)):
        positions[i] = slots[_slot_of(slots, words[i]), 1]


def _as_words(hashes: Any) -> Integers:
    words: Integers = hashes.view(np.int64)
    words.flags.writeable = False  # as Polars' are, so that one compiled loop serves
    return words


class HashTable:
    """Numbers the distinct hashes from 0, as they first appear. `positions` has each one's."""

    def __init__(self, hashes: Any) -> None:
        self._slots = np.full((1 << (3 * len(hashes) // 2 + 8).bit_length(), 2), ABSENT, np.int64)
        self.positions = np.empty(len(hashes), np.int64)
        _insert_loop(self._slots, _as_words(hashes), self.positions)

    def find(self, hashes: Any) -> Integers:
        positions = np.empty(len(hashes), np.int64)
        _find_loop(self._slots, _as_words(hashes), positions)
        return positions
