"""Deltas, patches and overlays (updates.md)."""

from collections.abc import Iterable
from dataclasses import dataclass

from cursor import Cursor
from fields import Fields, Value, read_value
from manifest import Attribute, Kind, Schema, read_kind
from natural import natural_key


def identity(attribute: Attribute, value: Value) -> Value:
    """Returns what two values share just when they are the same."""
    return natural_key(value) if attribute.natural and isinstance(value, str) else value


@dataclass(frozen=True)
class Delta:
    clears: bool
    removed: list[Value]
    added: list[Value]

    def apply(self, attribute: Attribute, old: list[Value]) -> list[Value]:
        removed = {identity(attribute, value) for value in self.removed}
        values = [] if self.clears else [value for value in old if identity(attribute, value) not in removed]
        present = {identity(attribute, value) for value in values}
        for value in self.added:
            if identity(attribute, value) not in present:
                present.add(identity(attribute, value))
                values.append(value)
        return values


Deltas = list[tuple[int, Delta]]
"""One document's deltas with their attributes' numbers, in the order in which they apply."""


def _delta(data: Cursor) -> Delta:
    kind, clears = read_kind(data), data.u8()
    data.require(kind not in (Kind.TEXT, Kind.VECTOR) and clears <= 1, "a delta is malformed")
    removed, added = (data.many(lambda _: read_value(data, kind)) for _ in range(2))
    return Delta(bool(clears), removed, added)


def read_patch(data: Cursor) -> Deltas:
    return data.many(lambda _: (data.varint(), _delta(data)))


def read_overlay(data: Cursor, documents: int) -> dict[int, Deltas]:
    """Returns the deltas of each updated document, by its number."""
    overlay: dict[int, Deltas] = {}
    while data.more():
        number = data.varint()
        for _ in range(data.varint()):
            delta, document = _delta(data), -1
            for skipped in data.many(Cursor.varint):
                document += skipped + 1
                data.require(document < documents, "an updated document is not in the segment")
                overlay.setdefault(document, []).append((number, delta))
    return overlay


def apply(deltas: Iterable[tuple[int, Delta]], fields: Fields, schema: Schema) -> None:
    for number, delta in deltas:
        if number in schema and (values := delta.apply(schema[number], fields.pop(number, []))):
            fields[number] = values
