"""Thrift's compact protocol, in which a Parquet footer is written.

Only the fields that a `Shape` names are opened. All others stay bytes, and are written back so.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT, UUID = range(1, 14)
_WIDTHS = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8, UUID: 16}

# By field number: a kind, and an int, a Struct, a list of Structs, or the value's own bytes.
Struct: TypeAlias = dict[int, tuple[int, Any]]
# By field number: the shape of the struct there, or of each struct in the list there.
Shape: TypeAlias = Mapping[int, "Shape"]


def _varint_at(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while (byte := data[at]) > 127:
        value, shift, at = value | (byte & 127) << shift, shift + 7, at + 1
    return value | byte << shift, at + 1


def _list_at(data: bytes, at: int) -> tuple[int, int, int]:
    """The items' kind, their count, and where they start."""
    count, kind = divmod(data[at], 16)
    return (kind, *_varint_at(data, at + 1)) if count == 15 else (kind, count, at + 1)


def _end_of(kind: int, data: bytes, at: int) -> int:
    if I16 <= kind <= I64:
        while data[at] > 127:
            at += 1
        return at + 1
    if kind == BINARY:
        return sum(_varint_at(data, at))
    if kind == STRUCT:
        while head := data[at]:
            at = at + 1 if head > 15 else _end_of(I16, data, at + 1)
            if head & 15 > FALSE:  # a field's truth is in its kind
                at = _end_of(head & 15, data, at)
        return at + 1
    if kind in (LIST, SET):
        kind, count, at = _list_at(data, at)
        for _ in range(min(count, len(data))):
            at = _end_of(kind, data, at)
        return at
    if kind not in _WIDTHS:  # Parquet has no maps
        raise ValueError(f"a Thrift value is of the unknown kind {kind}")
    return at + _WIDTHS[kind]


def read_struct(data: bytes, shape: Shape, at: int = 0) -> tuple[Struct, int]:
    """The struct and its end. Damage gives a ValueError or an IndexError."""
    struct: Struct = {}
    number = 0
    value: Any
    while head := data[at]:
        kind = head & 15
        if head > 15:
            number, at = number + (head >> 4), at + 1
        else:
            number, at = _varint_at(data, at + 1)
            number >>= 1
        if I16 <= kind <= I64:
            value, at = _varint_at(data, at)
            value = value >> 1 ^ -(value & 1)
        elif number not in shape:
            end = _end_of(kind, data, at) if kind > FALSE else at
            value, at = data[at:end], end
        elif kind == STRUCT:
            value, at = read_struct(data, shape[number], at)
        else:
            _, count, at = _list_at(data, at)
            value = []
            for _ in range(count):
                item, at = read_struct(data, shape[number], at)
                value.append(item)
        struct[number] = kind, value
    return struct, at + 1


def _put_varint(out: bytearray, value: int) -> None:
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    out.append(value)


def _put_struct(out: bytearray, struct: Struct | bytes) -> None:
    if isinstance(struct, bytes):
        out += struct
        return
    last = 0
    for number, (kind, value) in sorted(struct.items()):
        if 0 < number - last < 16:
            out.append(number - last << 4 | kind)
        else:
            out.append(kind)
            _put_varint(out, number << 1)
        last = number
        if isinstance(value, int):
            _put_varint(out, value << 1 ^ value >> 63)
        elif isinstance(value, list):
            out.append(min(len(value), 15) << 4 | STRUCT)
            if len(value) >= 15:
                _put_varint(out, len(value))
            for item in value:
                _put_struct(out, item)
        else:
            _put_struct(out, value)
    out.append(0)


def struct_bytes(struct: Struct) -> bytes:
    """Any struct within it may be given as its bytes."""
    _put_struct(out := bytearray(), struct)
    return bytes(out)


def varint(value: int) -> bytes:
    _put_varint(out := bytearray(), value)
    return bytes(out)


def text_field(text: str) -> tuple[int, bytes]:
    return BINARY, varint(len(encoded := text.encode())) + encoded
