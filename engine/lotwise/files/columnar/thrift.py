"""Thrift's compact protocol, in which a Parquet footer is written.

This is our own codec because a Thrift library decodes every field, where few need to be opened.
Only the fields that a `Shape` names are. All others stay bytes, and are written back unchanged.

A field starts with one byte: its kind in the low four bits, and in the high four how far its number
is past that of the field before it. If those are 0, the number follows. A zero byte ends a struct.
A list starts with one byte too: its items' kind, and their count. Integers are varints, of seven
bits to a byte, with the sign in the lowest bit ("zigzag").
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT, UUID = range(1, 14)
_FIXED_WIDTHS = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8, UUID: 16}
_LONG_LIST = 15  # in the place of a count, it says that the count follows

# A kind, and a value: an int, a Struct, a list of Structs, or the value's own bytes.
Field: TypeAlias = tuple[int, Any]
# The fields, by number.
Struct: TypeAlias = dict[int, Field]
# By field number: the shape of the struct there, or of each struct in the list there.
Shape: TypeAlias = Mapping[int, "Shape"]


def value_of(struct: Struct, number: int) -> Any:
    _, value = struct[number]
    return value


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = shift = 0
    while (byte := data[at]) > 0x7F:
        value |= (byte & 0x7F) << shift
        shift += 7
        at += 1
    return value | (byte << shift), at + 1


def text_of(struct: Struct, number: int) -> str:
    encoded: bytes = value_of(struct, number)
    _, start = _read_varint(encoded, 0)
    return encoded[start:].decode()


def _read_list_head(data: bytes, at: int) -> tuple[int, int, int]:
    """The items' kind, their count, and where they start."""
    count, kind = divmod(data[at], 16)
    at += 1
    if count == _LONG_LIST:
        count, at = _read_varint(data, at)
    return kind, count, at


def _skip(kind: int, data: bytes, at: int) -> int:
    """Pass over a value without decoding it, and return where it ends."""
    if I16 <= kind <= I64:
        while data[at] > 0x7F:
            at += 1
        return at + 1
    if kind == BINARY:
        length, at = _read_varint(data, at)
        return at + length
    if kind == STRUCT:
        while head := data[at]:
            at += 1
            if not head >> 4:
                at = _skip(I16, data, at)  # the field's number
            field_kind = head & 0x0F
            if field_kind > FALSE:  # a boolean field has its value in its kind
                at = _skip(field_kind, data, at)
        return at + 1
    if kind in (LIST, SET):
        item_kind, count, at = _read_list_head(data, at)
        for _ in range(min(count, len(data))):  # a damaged count could be vast
            at = _skip(item_kind, data, at)
        return at
    if kind not in _FIXED_WIDTHS:  # Parquet has no maps
        raise ValueError(f"a Thrift value is of the unknown kind {kind}")
    return at + _FIXED_WIDTHS[kind]


def read_struct(data: bytes, shape: Shape, at: int = 0) -> tuple[Struct, int]:
    """The struct and its end. Damage gives a ValueError or an IndexError."""
    struct: Struct = {}
    number = 0
    value: Any
    while head := data[at]:
        at += 1
        kind = head & 0x0F
        step = head >> 4
        if step:
            number += step
        else:
            zigzag, at = _read_varint(data, at)
            number = zigzag >> 1
        if I16 <= kind <= I64:
            zigzag, at = _read_varint(data, at)
            value = (zigzag >> 1) ^ -(zigzag & 1)
        elif number not in shape:
            end = _skip(kind, data, at) if kind > FALSE else at
            value = data[at:end]
            at = end
        elif kind == STRUCT:
            value, at = read_struct(data, shape[number], at)
        else:
            _, count, at = _read_list_head(data, at)
            value = []
            for _ in range(count):
                item, at = read_struct(data, shape[number], at)
                value.append(item)
        struct[number] = kind, value
    return struct, at + 1


def small_integers(encoded: bytes) -> set[int]:
    """The items of a short list that was left as bytes, if each is from 0 to 63."""
    return {zigzag >> 1 for zigzag in encoded[1:]}


def _write_varint(out: bytearray, value: int) -> None:
    while value > 0x7F:
        out.append((value & 0x7F) | 0x80)
        value >>= 7
    out.append(value)


def _write_list_head(out: bytearray, kind: int, count: int) -> None:
    out.append((min(count, _LONG_LIST) << 4) | kind)
    if count >= _LONG_LIST:
        _write_varint(out, count)


def _write_struct(out: bytearray, struct: Struct | bytes) -> None:
    if isinstance(struct, bytes):
        out += struct
        return
    previous = 0
    for number, (kind, value) in sorted(struct.items()):
        step = number - previous
        if 0 < step < 16:
            out.append((step << 4) | kind)
        else:
            out.append(kind)
            _write_varint(out, number << 1)
        previous = number
        if isinstance(value, int):
            _write_varint(out, (value << 1) ^ (value >> 63))
        elif isinstance(value, list):
            _write_list_head(out, STRUCT, len(value))
            for item in value:
                _write_struct(out, item)
        else:
            _write_struct(out, value)
    out.append(0)


def struct_bytes(struct: Struct) -> bytes:
    """Encode a struct. Any struct within it may be given as its bytes."""
    out = bytearray()
    _write_struct(out, struct)
    return bytes(out)


def varint(value: int) -> bytes:
    out = bytearray()
    _write_varint(out, value)
    return bytes(out)


def binary_field(data: bytes) -> Field:
    return BINARY, varint(len(data)) + data


def text_field(text: str) -> Field:
    return binary_field(text.encode())


def integers_field(values: Sequence[int]) -> Field:
    """A list of integers, none of which is negative."""
    out = bytearray()
    _write_list_head(out, I32, len(values))
    for value in values:
        _write_varint(out, value << 1)
    return LIST, bytes(out)


def texts_field(texts: Sequence[str]) -> Field:
    """A list of strings."""
    out = bytearray()
    _write_list_head(out, BINARY, len(texts))
    for text in texts:
        _, encoded = text_field(text)
        out += encoded
    return LIST, bytes(out)
