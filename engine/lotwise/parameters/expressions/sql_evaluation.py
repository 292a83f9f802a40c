"""Work out a parsed expression for a batch of rows."""

import datetime
from collections.abc import Mapping

import polars as pl

from lotwise.parameters.expressions import sql_operators as operators
from lotwise.parameters.expressions.sql_functions import call
from lotwise.parameters.expressions.sql_tree import Node
from lotwise.parameters.expressions.sql_values import (
    DATE,
    NULL,
    TEXT,
    TRUTH,
    Cells,
    Value,
    number_value,
    text_value,
    value_of,
)


def _case(has_subject: bool, parts: list[Value]) -> Value:
    tests = parts[has_subject:-1:2]
    if has_subject:
        tests = [operators.compared("=", parts[0], test) for test in tests]
    results = [*parts[has_subject + 1 :: 2], parts[-1]]
    return operators.chosen([test.read(TRUTH) for test in tests], results)


def evaluate(node: Node, columns: Mapping[str, Value], today: datetime.date) -> Value:
    if node.kind == "run":  # one term at a time, so that a long sum holds only two columns
        value = evaluate(node.parts[0], columns, today)
        for word, part in zip(node.detail, node.parts[1:], strict=True):
            value = operators.combined(word, value, evaluate(part, columns, today))
        return value
    parts = [evaluate(part, columns, today) for part in node.parts]
    match node.kind:
        case "column":
            return columns[node.detail]
        case "number":
            return number_value(node.detail)
        case "text":
            return text_value(node.detail)
        case "constant" if node.detail is None:
            return NULL
        case "constant":
            return value_of(TRUTH, Cells.constant(node.detail, pl.Boolean))
        case "today":
            return value_of(DATE, Cells.constant(today, pl.Date))
        case "interval":
            return operators.interval(operators.constant_of(parts[0], TEXT, "an interval"))
        case "not":
            return operators.apply(TRUTH, pl.Expr.not_, parts[0].read(TRUTH))
        case "compare":
            return operators.compared(node.detail, *parts)
        case "is":
            return operators.is_state(parts[0], node.detail)
        case "in":
            return operators.is_in(parts[0], parts[1:])
        case "between":
            return operators.between(*parts)
        case "like":
            return operators.like(parts[0], parts[1], node.detail)
        case "matches":
            return operators.matches(parts[0], parts[1], node.detail)
        case "cast" | "try_cast":
            return operators.cast(parts[0], node.detail, is_strict=node.kind == "cast")
        case "case":
            return _case(node.detail, parts)
    return call(node.detail, parts)
