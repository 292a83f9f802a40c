"""The reasons why a SKU needs a person. A SKU's code has one bit for each."""

from enum import IntFlag
from functools import cache

import numpy as np
import polars as pl

from lotwise.kernel.tiles.inputs import Codes, Mask


class Attention(IntFlag):
    RUNS_OUT = 1
    CAPPED = 2
    SHELF_LIFE = 4
    UNDER_MINIMUM = 8
    PULLED_FORWARD = 16
    DEFERRED = 32
    LONG_CYCLE = 64
    NO_STOCK_FIGURE = 128

    @property
    def label(self) -> str:
        return str(self.name).lower()


MEANINGS = {
    Attention.RUNS_OUT: "runs out before an order placed today arrives",
    Attention.CAPPED: "max_order_qty cuts today's order",
    Attention.SHELF_LIFE: "the stock would last longer than max_cycle_days",
    Attention.UNDER_MINIMUM: "its order cannot be filled up to min_order_value",
    Attention.PULLED_FORWARD: "ordered early, or in a larger amount, to reach min_order_value",
    Attention.DEFERRED: "left out or cut, to keep within --spend",
    Attention.LONG_CYCLE: "ordered less than once a year",
    Attention.NO_STOCK_FIGURE: "on_hand is blank or no number, so it has no plan and no order",
}


def mark(codes: Codes, reason: Attention, where: Mask) -> None:
    codes |= where.view(np.uint8) * np.uint8(reason)


def has(codes: Codes, reason: Attention) -> Mask:
    found: Mask = codes & np.uint8(reason) != 0
    return found


@cache
def _texts() -> pl.Series:
    reasons = ([each.label for each in Attention(code)] for code in range(256))
    return pl.Series("attention", [",".join(labels) or None for labels in reasons])


def attention_column(codes: Codes) -> pl.Series:
    return _texts()[pl.Series(codes.astype(np.uint32))]
