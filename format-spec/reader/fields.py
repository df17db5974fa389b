"""A document's values, as the stored section and the log encode them (segment.md, vectors.md)."""

from dataclasses import dataclass

from cursor import Cursor
from manifest import Kind, read_kind


@dataclass(frozen=True)
class Span:
    attribute: str
    value: int
    start: int
    end: int


@dataclass(frozen=True)
class Vector:
    numbers: tuple[float, ...]
    span: Span | None


Value = str | int | float | bool | Vector
"""A date is its microseconds since 1970."""

Fields = dict[int, list[Value]]
"""Values by attribute number."""


def read_value(data: Cursor, kind: Kind) -> Value:
    match kind:
        case Kind.TEXT | Kind.TAG:
            return data.string()
        case Kind.INTEGER:
            return data.varint()
        case Kind.SIGNED | Kind.DATE:
            zigzag = data.varint()
            return (zigzag >> 1) ^ -(zigzag & 1)
        case Kind.FLOAT:
            return float(data.unpack("d")[0])
        case Kind.BOOLEAN:
            return bool(data.u8())
        case Kind.VECTOR:
            numbers = Cursor(data.take(4 * (count := data.varint())), data.where).unpack(f"{count}f")
            name = data.string()
            return Vector(numbers, Span(name, data.varint(), data.varint(), data.varint()) if name else None)


def read_fields(outer: Cursor) -> Fields:
    """Reads a varint length and the fields that fill it."""
    data = Cursor(outer.blob(), f"{outer.where}, the fields before {outer.at}")
    fields: Fields = {}
    while data.more():
        number, kind = data.varint(), read_kind(data)
        data.require(number > max(fields, default=-1), "the fields are out of order")
        fields[number] = [read_value(data, kind) for _ in range(data.varint())]
    return fields
