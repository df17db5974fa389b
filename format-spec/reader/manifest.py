"""The body and the inventory of a manifest or a state file (manifest.md)."""

from dataclasses import dataclass, replace
from enum import IntEnum

from cursor import Cursor
from envelope import ALIASES, APP_VALUES, KINDS, UPDATES, Envelope


class Kind(IntEnum):
    TEXT = 0
    TAG = 1
    INTEGER = 2
    SIGNED = 3
    FLOAT = 4
    DATE = 5
    BOOLEAN = 6
    VECTOR = 7


@dataclass(frozen=True)
class File:
    name: str
    length: int


@dataclass(frozen=True)
class Attribute:
    number: int
    name: str
    kind: Kind
    stored: bool
    language: str
    natural: bool


Schema = dict[int, Attribute]


@dataclass(frozen=True)
class SegmentEntry:
    file: File
    documents: int
    deleted: int
    tombstones: File | None
    overlay: File | None = None


@dataclass(frozen=True)
class Manifest:
    number: int
    files: list[File]
    generation: int
    schema: Schema
    segments: list[SegmentEntry]
    log: File | None
    snapshots: dict[str, File]
    meta: dict[str, str]
    aliases: dict[str, str]


def read_kind(body: Cursor) -> Kind:
    code = body.u8()
    body.require(code <= Kind.VECTOR, f"{code} is no kind of attribute")
    return Kind(code)


def _file(body: Cursor, extension: str) -> File:
    return File(f"{body.take(16).hex()}.{extension}", body.varint())


def _optional_file(body: Cursor, extension: str) -> File | None:
    return body.option(lambda _: _file(body, extension))


def _needed(body: Cursor) -> File:
    kind = body.u8()
    body.require(kind in (1, 2, 4, 5, 6, 9), f"a file of kind {kind} cannot be needed")
    return _file(body, KINDS[kind])


def _skip_varints(body: Cursor, count: int) -> None:
    for _ in range(count):
        body.varint()


def _attribute(body: Cursor) -> Attribute:
    number, name, kind, flags = body.varint(), body.string(), read_kind(body), body.u8()
    body.require(flags <= (7 if kind == Kind.TAG else 3), "an attribute has unknown flags")
    _analyser, _weight, language = body.varint(), body.take(4), body.string()
    if flags & 2:
        body.string()
    if kind == Kind.VECTOR:
        _dimension, _metric = body.varint(), body.u8()
    return Attribute(number, name, kind, bool(flags & 1), language, bool(flags & 4))


def _schema(body: Cursor, features: int) -> tuple[Schema, dict[str, str]]:
    """Returns the attributes and the aliases."""
    _skip_varints(body, 2)  # next, shard
    attributes = {attribute.number: attribute for attribute in body.many(_attribute)}
    aliases = body.many(lambda _: (body.string(), body.string())) if features & ALIASES else []
    return attributes, dict(aliases)


def _segment(body: Cursor) -> SegmentEntry:
    file, documents = _file(body, "segment"), body.varint()
    _skip_varints(body, 2)  # low, high
    entry = SegmentEntry(file, documents, body.varint(), _optional_file(body, "tombstones"))
    body.require(entry.deleted < documents and bool(entry.deleted) == bool(entry.tombstones), "`deleted` is impossible")
    return entry


def _published_segment(body: Cursor, features: int) -> SegmentEntry:
    entry = _segment(body)
    return replace(entry, overlay=_optional_file(body, "updates")) if features & UPDATES else entry


def _pin(body: Cursor) -> File:
    state = _file(body, "state")
    body.many(_needed)
    return state


def _history(body: Cursor) -> File:
    _skip_varints(body, 4)  # first, last, time, replaced
    _before_restore, _log = body.u8(), _optional_file(body, "log")
    return _pin(body)


def _snapshot(body: Cursor) -> tuple[str, File]:
    name = body.string()
    _skip_varints(body, 2)  # generation, time
    return name, _pin(body)


def _pending(body: Cursor, features: int) -> bool:
    _note, _time, _new_schema = body.blob(), body.varint(), body.option(lambda _: _schema(body, features))
    body.many(lambda _: (_optional_file(body, "deletes"), body.many(_segment)))
    return True


def read_manifest(file: Envelope) -> Manifest:
    public, body = file.public, file.section(1)
    _store, number, files = public.take(16), public.varint(), public.many(_needed)
    public.finish()
    generation = body.varint()
    _skip_varints(body, 5)  # time, last removal, shard limit, keep latest, grace
    schema, aliases = _schema(body, file.header.features)
    body.many(Cursor.varint)  # shards
    segments = body.many(lambda _: _published_segment(body, file.header.features))
    log = _optional_file(body, "log")
    body.many(_history)
    snapshots = dict(body.many(_snapshot))
    has_pending = body.option(lambda _: _pending(body, file.header.features))
    _optional_file(body, "state")  # twin
    meta: dict[str, str] = {}
    if file.header.features & APP_VALUES:
        meta.update(body.many(lambda _: (body.string(), body.string())))
        if has_pending:
            body.blob()  # its changes to the values
    body.finish()
    return Manifest(number, files, generation, schema, segments, log, snapshots, meta, aliases)
