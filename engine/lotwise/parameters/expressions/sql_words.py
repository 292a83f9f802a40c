"""The words of a SQL expression: how to write them, and how to split a text into them."""

import re
from collections.abc import Sequence

from lotwise.errors import InputError, suggestion
from lotwise.tables.column_names import list_columns, matching_header

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\w)"
_SIGN = r"<=>|<>|[<>!=]=|//|\|\||::|!?~~?\*?|[-+*/%()<>=,]"
_QUOTED = r"""'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|`[^`]*`"""
_BARE_DATE = r"(?:19|2\d)\d\d(?:-\d\d?-|/\d\d?/)\d\d?\b|\d\d?(?:/\d\d?/|-\d\d?-)(?:19|2\d)\d\d\b"
_TOKEN = re.compile(rf"{_QUOTED}|--|/\*|{_BARE_DATE}|{NUMBER}|\w+|{_SIGN}|\S")
_QUOTED_NUMBER = r"'-?(?!0\d)\d+(?:[.,]\d+)?'"
_MOST_CHARACTERS = 1_000_000
KEYWORDS = (
    "and", "or", "not", "in", "is", "null", "true", "false", "case", "when", "then", "else", "end",
    "between", "like", "ilike", "as", "distinct", "from", "for", "current_date",
)  # fmt: skip
BEYOND_THE_ROW = ("select", "with", "over", "join", "exists", "table", "values", "from")
# A column may have such a name. Advice puts it in quotes, so that it is not taken for SQL's word.
_SOFT_WORDS = (
    "date", "timestamp", "interval", "double", "float", "int", "integer", "bigint", "varchar",
    "text", "year", "quarter", "month", "week", "day", "dow", "doy",
)  # fmt: skip


class ExpressionError(Exception):
    """What is wrong with an expression, as a clause. The caller says which expression."""


class UnknownColumnError(InputError):
    """An expression names a column that its table lacks."""


def sql_name(header: str) -> str:
    """Return a header as SQL names it, in quotes if it needs them."""
    is_word = header.lower() in (*KEYWORDS, *_SOFT_WORDS, *BEYOND_THE_ROW)
    if re.fullmatch(r"[A-Za-z_]\w*", header) and not is_word:
        return header
    return '"' + header.replace('"', '""') + '"'


def sql_text(value: object) -> str:
    """Return a value as a SQL string."""
    return "'" + str(value).replace("'", "''") + "'"


def sql_is_one_of(header: str, is_boolean: bool, values: Sequence[str]) -> str:
    """Return a test of whether a column's cell, as text, is one of the values."""
    literals = values if is_boolean else list(map(sql_text, values))
    if len(literals) == 1:
        return f"{sql_name(header)} = {literals[0]}"
    return f"{sql_name(header)} IN ({', '.join(literals)})"


def _unquoted(token: str) -> str:
    return token[1:-1].replace('""', '"') if token[0] in '"`' and len(token) > 1 else token


def possible_names(text: str) -> set[str]:
    """Whatever in the text could be a column."""
    return {_unquoted(t) for t in _TOKEN.findall(text) if re.match(r'["`]|[^\W\d]', t)}


def header_named(token: str, text: str, headers: Sequence[str], option: str) -> str:
    name = _unquoted(token)
    header = matching_header(name, headers)
    if header is not None:
        return header
    hint = suggestion(text[:200], headers)  # the whole text may be one misspelt header
    if not hint and name != text:
        hint = suggestion(name, headers)
    if not hint and name != text:
        hint = " In an expression, text goes in 'single' quotes, and a header in \"double\" ones."
    raise UnknownColumnError(
        f"{option} names {name!r}, which is not a column.{hint} {list_columns(headers)}"
    )


def _token_shape(token: str) -> str:
    """Return "#" for a number in quotes, "x" for anything else in quotes, or else the word."""
    if re.fullmatch(_QUOTED_NUMBER, token):
        return "#"
    if token[0] in "'\"`":
        return "x"
    return token.lower()


def tokens_of(text: str, headers: Sequence[str]) -> list[str]:
    """It refuses what SQL would read, but not as it was meant."""
    if len(text) > _MOST_CHARACTERS:
        raise ExpressionError(f"it has over {_MOST_CHARACTERS:,} characters, which is the limit")
    tokens: list[str] = _TOKEN.findall(text)
    for token in tokens:
        if re.fullmatch(_BARE_DATE, token):
            raise ExpressionError(
                f"{token} would be worked out as a sum. Write a date as '2025-01-31', in quotes; "
                "or if a sum is meant, put spaces round its signs"
            )
        if not re.fullmatch(rf"{_QUOTED}|{NUMBER}|\w+|{_SIGN}", token):
            raise ExpressionError(
                f"{token!r} has no meaning here. Put a header that holds it in "
                f'"double quotes". {list_columns(headers)}'
            )
    unquoted = re.sub(_QUOTED, "''", text)
    if percent := re.search(r"(?<![\w.])(\d{1,20}(?:\.\d+)?)%(?!\s*[\w('.])", unquoted):
        raise ExpressionError(
            f"% gives a remainder, and no percentage. Write {percent[0]} as "
            f"{float(percent[1]) / 100:.12g}"
        )
    shapes = " ".join(map(_token_shape, tokens))
    if re.search(r"(?<!<)[<>]=? #|# (?:<|<=|>|>=)(?: |$)|between (?:\S+ and )?#", shapes):
        raise ExpressionError("a number in quotes is compared as text. Drop its quotes")
    return tokens
