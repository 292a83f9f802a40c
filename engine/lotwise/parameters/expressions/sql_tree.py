"""Parse a SQL expression of one row into a tree, with DuckDB's precedence.

Polars' own SQL checks no types, and its recursion crashes on a long sum. Here a run of operators
is one node, so only real nesting makes the tree deep.
"""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from lotwise.errors import suggestion
from lotwise.parameters.expressions.sql_words import (
    BEYOND_THE_ROW,
    KEYWORDS,
    NUMBER,
    ExpressionError,
    header_named,
    tokens_of,
)

MOST_PARTS = 10_000  # names, values and operations, not counting the values in an IN list
MOST_DEPTH = 60

_COMPARISONS = ("=", "==", "!=", "<>", "<", "<=", ">", ">=", "<=>")
# How tightly each operator binds.
_OR, _AND, _NOT, _IS, _COMPARE, _MATCH, _JOIN, _ADD, _MULTIPLY, _SIGN = range(10)
_LEVELS = {"or": _OR, "and": _AND, "is": _IS, "||": _JOIN, "+": _ADD, "-": _ADD}
_LEVELS |= dict.fromkeys(_COMPARISONS, _COMPARE)
_LEVELS |= dict.fromkeys(("not", "in", "between", "like", "ilike"), _MATCH)
_LEVELS |= dict.fromkeys(("~", "~*", "!~", "!~*", "~~", "~~*", "!~~", "!~~*"), _MATCH)
_LEVELS |= dict.fromkeys(("*", "/", "//", "%"), _MULTIPLY)
_CONSTANTS = {"null": None, "true": True, "false": False}


class Node(NamedTuple):
    kind: str
    parts: Sequence["Node"] = ()
    detail: Any = None


def _negated(node: Node, is_negated: bool) -> Node:
    return Node("not", [node]) if is_negated else node


class _Parser:
    def __init__(
        self, text: str, headers: Sequence[str], option: str, functions: Collection[str]
    ) -> None:
        self._functions = (*functions, "cast", "try_cast", "extract")
        self._text = text
        self._headers = headers
        self._option = option
        self._tokens = [*tokens_of(text, headers), "", ""]
        self._at = 0
        self._depth = 0
        self._parts = 0
        self.columns: dict[str, None] = {}

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead].lower()

    def _next(self) -> str:
        token = self._tokens[self._at]
        self._at += bool(token)
        return token

    def _takes(self, word: str) -> bool:
        is_there = self._peek() == word
        self._at += is_there
        return is_there

    def _unexpected(self) -> ExpressionError:
        token = self._tokens[self._at]
        if token == ")" or token.lower() in BEYOND_THE_ROW:
            where = "an expression sees one row, and no query or window"
            return ExpressionError(f"{token!r} is out of place: {where}")
        return ExpressionError(f"{token!r:.40} is out of place" if token else "it ends too early")

    def _expect(self, word: str) -> None:
        if not self._takes(word):
            raise self._unexpected()

    def _count_part(self) -> None:
        self._parts += 1
        if self._parts > MOST_PARTS:
            raise ExpressionError(
                f"it has over {MOST_PARTS:,} parts, which is the limit. Put the figures in a table "
                "to --join, or work the column out beforehand"
            )

    def _deeper(self) -> None:
        self._count_part()
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise ExpressionError(
                f"it is nested over {MOST_DEPTH} deep, which is the limit. Use one CASE with many "
                "branches"
            )

    def whole(self) -> Node:
        node = self._expression()
        if self._peek():
            raise self._unexpected()
        return node

    def _expression(self, loosest: int = _OR) -> Node:
        depth = self._depth
        self._deeper()
        node = self._operand()
        while (level := _LEVELS.get(self._peek(), -1)) >= loosest:
            if level == _IS:
                node = self._is(node)
            elif level in (_COMPARE, _MATCH):
                node = self._comparison(node) if level == _COMPARE else self._match(node)
                if _LEVELS.get(self._peek()) in (level, _MATCH):
                    raise ExpressionError("comparisons cannot be chained. Join them with AND")
            else:
                node = self._run(node, level)
                continue
            if level == _IS:  # which can follow itself without end
                self._deeper()
        self._depth = depth
        return node

    def _run(self, first: Node, level: int) -> Node:
        parts = [first]
        operators = []
        while _LEVELS.get(self._peek()) == level:
            operators.append(self._next().lower())
            parts.append(self._expression(level + 1))
        return Node("run", parts, operators)

    def _comparison(self, left: Node) -> Node:
        operator = self._next()
        return Node("compare", [left, self._expression(_MATCH)], operator)

    def _is(self, left: Node) -> Node:
        self._expect("is")
        is_negated = self._takes("not")
        if self._takes("distinct"):
            self._expect("from")
            same = Node("compare", [left, self._expression(_COMPARE)], "<=>")
            return _negated(same, not is_negated)
        if self._peek() not in _CONSTANTS:
            raise self._unexpected()
        return _negated(Node("is", [left], _CONSTANTS[self._next().lower()]), is_negated)

    def _match(self, left: Node) -> Node:
        is_negated = self._takes("not")
        if self._peek() == "not" or _LEVELS.get(self._peek()) != _MATCH:
            raise self._unexpected()
        word = self._next().lower()
        if word == "in":
            self._expect("(")
            node = Node("in", [left, *self._listed(self._item)])
        elif word == "between":
            low = self._expression(_JOIN)
            self._expect("and")
            node = Node("between", [left, low, self._expression(_JOIN)])
        else:
            is_negated ^= word.startswith("!")
            function = "like" if "like" in word or "~~" in word else "matches"
            ignores_case = word == "ilike" or word.endswith("*")
            node = Node(function, [left, self._expression(_JOIN)], ignores_case)
        return _negated(node, is_negated)

    def _item(self) -> Node:
        parts = self._parts
        node = self._expression()
        if node.kind in ("number", "text"):
            self._parts = parts
        return node

    def _listed(self, item: Callable[[], Node]) -> list[Node]:
        items = [item()]
        while self._takes(","):
            items.append(item())
        self._expect(")")
        return items

    def _operand(self) -> Node:
        if self._takes("not"):
            return Node("not", [self._expression(_NOT)])
        if self._peek() in ("-", "+"):
            sign = self._next()
            operand = self._expression(_SIGN)
            if operand.kind == "number" and operand.detail[0] not in "+-":
                return Node("number", (), sign + operand.detail)
            return Node("run", [Node("number", (), "0"), operand], [sign])
        node = self._primary()
        while self._takes("::"):
            self._deeper()
            node = Node("cast", [node], self._next().lower())
        return node

    def _primary(self) -> Node:
        word = self._peek()
        if self._takes("("):
            node = self._expression()
            self._expect(")")
            return node
        if self._takes("case"):
            return self._case()
        if self._takes("current_date"):
            return Node("today")
        if word in _CONSTANTS:
            return Node("constant", (), _CONSTANTS[self._next().lower()])
        if re.fullmatch(NUMBER, word):
            return Node("number", (), self._next())
        if word.startswith("'"):
            return Node("text", (), self._next()[1:-1].replace("''", "'"))
        if word in KEYWORDS or word in BEYOND_THE_ROW or not re.match(r'\w|["`]', word):
            raise self._unexpected()
        if word in ("date", "timestamp", "interval") and self._peek(1).startswith("'"):
            self._next()
            return Node("interval" if word == "interval" else "cast", [self._primary()], word)
        if self._peek(1) == "(" and word[0] not in '"`':
            return self._call()
        header = header_named(self._next(), self._text, self._headers, self._option)
        self.columns[header] = None
        return Node("column", (), header)

    def _case(self) -> Node:
        """Its parts are any subject, then conditions and results in turn, and then the ELSE."""
        has_subject = self._peek() != "when"
        parts = [self._expression()] if has_subject else []
        self._expect("when")
        while True:
            parts.append(self._expression())
            self._expect("then")
            parts.append(self._expression())
            if not self._takes("when"):
                break
        parts.append(self._expression() if self._takes("else") else Node("constant"))
        self._expect("end")
        return Node("case", parts, has_subject)

    def _call(self) -> Node:
        token = self._next()
        name = token.lower()
        if name not in self._functions:
            known = ", ".join(self._functions).upper()
            hint = suggestion(self._text, self._headers) or f" The functions are: {known}"
            raise ExpressionError(f"{token} is no column, and no function of one row.{hint}")
        self._expect("(")
        if name == "extract":
            part = Node("text", (), self._next().strip("'"))
            self._expect("from")
            return Node("call", [part, *self._listed(self._expression)], "date_part")
        arguments = [self._expression()]
        if name in ("cast", "try_cast"):
            self._expect("as")
            node = Node(name, arguments, self._next().lower())
            self._expect(")")
            return node
        separators = (",", "from", "for") if name in ("substr", "substring") else (",",)
        while self._peek() in separators:
            self._next()
            arguments.append(self._expression())
        self._expect(")")
        return Node("call", arguments, name)


def parse(
    text: str, headers: Sequence[str], option: str, functions: Collection[str]
) -> tuple[Node, tuple[str, ...]]:
    """The tree, and the headers of the columns that it uses."""
    parser = _Parser(text, headers, option, functions)
    return parser.whole(), tuple(parser.columns)
