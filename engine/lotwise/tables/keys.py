"""The columns that name the SKUs and their suppliers."""

from collections.abc import Sequence
from typing import TypeAlias

import polars as pl

from lotwise.errors import InputError
from lotwise.files.sheets.flat_cells import flattened
from lotwise.files.table import Table
from lotwise.notation.shapes import few_texts
from lotwise.notation.words import words_of
from lotwise.phrases import shell_word
from lotwise.tables.column_names import find_header, list_columns, matching_header

Key: TypeAlias = tuple[str, ...]  # the headers of the columns that together name a row

# The likeliest come first.
_USUAL_KEYS = (
    "sku", "skuid", "skucode", "productid", "productcode", "itemid", "itemcode", "itemnumber",
    "item", "variantsku", "stockcode", "itemno", "skuno", "skunumber", "productno", "productnumber",
    "partnumber", "partno", "articlenumber", "articleno", "materialnumber", "materialno",
    "materialcode", "material",
)  # fmt: skip
_SEPARATOR = " / "
_INVISIBLE = "[\u00ad\u200b\u200e\u200f\u2060\ufeff]"
_ASCII = [chr(code) for code in range(0x21, 0x7F)]
_FULL_WIDTH = [chr(ord(letter) + 0xFEE0) for letter in _ASCII]
_SUPPLIER_ENDINGS = ("", "name", "id", "code", "number", "no")


def usual_key(headers: Sequence[str]) -> str | None:
    """The column whose header says that it names the SKUs."""
    spelled = {"".join(words_of(header)): header for header in reversed(headers)}
    return next((spelled[usual] for usual in _USUAL_KEYS if usual in spelled), None)


def distinct_texts(cells: pl.Series) -> list[str | None]:
    """The distinct cells as keys, in order, with None for a blank."""
    texts = key_text(cells.alias("").unique(maintain_order=True))
    return list(dict.fromkeys(text or None for text in texts))


def find_key(headers: Sequence[str], wanted: Sequence[str]) -> Key:
    """The columns that --key names, or else the usual one, if there is one."""
    if wanted:
        return tuple(dict.fromkeys(find_header(name, headers, "--key") for name in wanted))
    usual = usual_key(headers)
    return (usual,) if usual else ()


def own_key(wanted: Sequence[str], headers: Sequence[str]) -> Sequence[str]:
    """Where --key names a column that only another table has, this one's usual key stands in."""
    usual = usual_key(headers)
    lacking = [name for name in wanted if not matching_header(name, headers)]
    if usual is None or len(lacking) != 1 or any(matching_header(n, [usual]) for n in wanted):
        return wanted
    return [usual if name in lacking else name for name in wanted]


def shared_key(ours: Key, theirs: Sequence[str], spare: Sequence[str]) -> dict[str, str]:
    """For each column of our key that another table has, its header there.

    The SKU may have any usual header there, among the `spare` ones.
    """
    spelled = {words_of(header): header for header in theirs}
    found = {own: spelled.get(words_of(own)) for own in ours}
    sku = usual_key(ours) or next(iter(ours), None)
    if sku and not found[sku]:
        found[sku] = usual_key([header for header in spare if header not in found.values()])
    return {own: header for own, header in found.items() if header}


def missing_key(table: Table) -> InputError:
    return InputError(
        f"{table.name} has no 'sku' column. Name the key with --key. {list_columns(table.headers)}"
    )


def key_text(cells: pl.Series) -> pl.Series:
    """Keys match as text, so that 7, 7.0 and "7" are one SKU, and "007" is another.

    Texts that differ only in the form of an accent, a letter or a space are one too.
    """
    if cells.dtype.is_nested():
        raise InputError(
            f"Column {cells.name!r} is nested, so it cannot be the key. Choose another with --key."
        )
    text = flattened(cells).alias("").cast(pl.String)
    if cells.dtype.is_numeric():
        return text.str.strip_suffix(".0") if cells.dtype.is_float() else text
    if text.str.len_bytes().sum() != text.str.len_chars().sum():  # some are not ASCII
        text = text.str.normalize("NFC").str.replace_all(_INVISIBLE, "")
        text = text.str.replace_all(r"\p{Zs}", " ").str.replace_many(_FULL_WIDTH, _ASCII)
    if text.str.starts_with('="').any():  # as exports keep a spreadsheet from dropping zeros
        text = text.str.replace('^="(.*)"$', "${1}")
    return text.str.strip_chars()


def _key_part(cells: pl.Series, blank: str | None) -> pl.Series:
    labels, codes = few_texts(cells) or (cells, None)
    text = key_text(labels)
    if text.str.contains("/", literal=True).any():  # doubled, it cannot pass for a separator
        text = text.str.replace_all("(^| )/", "${1}//")
    if text.has_nulls() or (text == "").any():
        text = text.fill_null("").replace("", blank)
    return text if codes is None else text.gather(codes)


def key_cells(frame: pl.DataFrame, key: Sequence[str]) -> pl.Series:
    """One cell for each row's key. Several columns become one text, such as "CUP / North".

    That is blank only where the first column is, since a variant or a lot is often left blank.
    """
    if len(key) == 1:
        return frame[key[0]]
    parts = [_key_part(frame[header], "" if at else None) for at, header in enumerate(key)]
    joined = pl.select(pl.concat_str(parts, separator=_SEPARATOR))
    return joined.to_series().alias(_SEPARATOR.join(key))


def key_columns(keys: pl.Series, key: Key) -> pl.DataFrame:
    """Part the texts of `key_cells` into their columns again."""
    if len(key) == 1:
        return keys.to_frame(key[0])
    parts = (keys.alias("") + " ").str.split(_SEPARATOR)
    texts = (parts.list.get(at).str.strip_chars() for at in range(len(key)))
    cells = [text.str.replace_all("(^| )//", "${1}/").replace("", None) for text in texts]
    return pl.DataFrame(dict(zip(key, cells, strict=True)))


def key_flags(key: Sequence[str]) -> str:
    return " ".join(f"--key {shell_word(header)}" for header in key)


def find_supplier(headers: Sequence[str]) -> str | None:
    """The column that says who supplies each row."""
    spelled = {"".join(words_of(header)): header for header in reversed(headers)}
    usual = (word + ending for ending in _SUPPLIER_ENDINGS for word in ("supplier", "vendor"))
    return next((spelled[name] for name in usual if name in spelled), None)


def supplier_names(frame: pl.DataFrame, header: str | None) -> pl.Series:
    """Return each row's supplier as text, with null where none is named."""
    if header is None or frame[header].dtype.is_nested():
        return pl.Series([None], dtype=pl.String).new_from_index(0, frame.height)
    return key_text(frame[header]).replace("", None)
