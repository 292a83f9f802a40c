"""Comparisons that allow for added keys, columns and labels."""

import polars as pl
import pytest


def assert_holds(actual, expected, where="result"):
    """Dictionaries may have more keys, at any depth. A type stands for any value of that type."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in actual, f"{where} lacks {key!r}"
            assert_holds(actual[key], value, f"{where}[{key!r}]")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), where
        for index, pair in enumerate(zip(actual, expected, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    elif isinstance(expected, type):
        assert isinstance(actual, expected), where
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=1e-6, abs=1e-6), where
    else:
        assert actual == expected and isinstance(actual, type(expected)), where


def assert_in_order(names, expected):
    assert [name for name in names if name in expected] == list(expected)


def assert_columns(frame, expected):
    """The order, values and dtypes of columns. The values' Python type gives the dtype."""
    assert_in_order(frame.columns, expected)
    assert_holds(frame.to_dict(as_series=False), expected)
    for name, values in expected.items():
        first = next(value for value in values if value is not None)
        kind = first if isinstance(first, type) else type(first)
        dtypes = {float: pl.Float64, int: pl.Int64, str: pl.String}
        is_enum = name in ("regime", "status", "case", "binding_limit")
        assert frame.schema[name] == (pl.Enum if is_enum else dtypes[kind]), name
