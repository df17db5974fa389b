"""A log's frames and records (log.md)."""

import struct
from collections.abc import Iterator

from cursor import Cursor
from envelope import FOR_RECORD, HEADER, Header, StoreKeys, read_header
from fields import Fields, read_fields
from manifest import File, Manifest
from updates import Deltas, apply, read_patch

FRAME = 16
PUT, DELETE, UPDATE = 1, 2, 3
SET_META, DELETE_META = 4, 5


def _frame(header: Header, data: bytes, at: int) -> tuple[int, int, int] | None:
    """Returns length, `durable` and body checksum, if a frame header whose checksum holds is at `at`."""
    if at + FRAME > len(data):
        return None
    length, durable, body_sum, header_sum = struct.unpack_from("<4I", data, at)
    return (length, durable, body_sum) if header_sum == header.checksum(at, data[at : at + 12]) else None


def records(file: File, data: bytes, keys: StoreKeys) -> Iterator[Cursor]:
    """Yields each record, decrypted. A torn tail is ignored, and damage is raised."""
    header = read_header(file.name, data)
    cipher = header.cipher(keys)
    log = Cursor(data, file.name, HEADER)
    while frame := _frame(header, data, log.at):
        length, durable, checksum = frame
        body = data[log.at + FRAME : log.at + FRAME + length]
        if len(body) < length or checksum != header.checksum(log.at, body):
            break
        log.require(HEADER <= durable <= log.at, "`durable` is impossible")
        if body:
            clear = cipher.open(FOR_RECORD, log.at, body) if cipher else body
            log.require(clear, "a record fails its tag")
            yield Cursor(clear or b"", f"{file.name}, the record at {log.at}")
        log.take(FRAME + length)
    later = (frame[1] for at in range(log.at, len(data)) if (frame := _frame(header, data, at)))
    log.require(max(file.length, *later, 0) <= log.at, "bytes that were synced have changed")


def replay(
    file: File, data: bytes, keys: StoreKeys, state: Manifest
) -> tuple[dict[str, Fields | None], dict[str, Deltas]]:
    """Returns the fields of each id that the log puts, or None if it deletes it, and the deltas of other ids.

    Changes to the app's values are applied to `state.meta`.
    """
    generation, meta = state.generation, state.meta
    updates: dict[str, Deltas] = {}
    changes: dict[str, Fields | None] = {}
    for record in records(file, data, keys):
        generation += 1
        record.require(record.varint() == generation, f"the generation is not {generation}")
        _time = record.varint()
        while record.more():
            operation = record.u8()
            if operation in (SET_META, DELETE_META):
                key = record.string()
                meta.pop(key, None)
                if operation == SET_META:
                    meta[key] = record.string()
                continue
            record.require(operation in (PUT, DELETE, UPDATE), f"{operation} is no operation")
            name = record.string()
            if operation == UPDATE:
                patch = read_patch(record)
                if name not in changes:
                    updates.setdefault(name, []).extend(patch)
                elif (fields := changes[name]) is not None:
                    apply(patch, fields, state.schema)
                continue
            changes[name] = None
            if operation == PUT:
                _shard_key = record.varint()
                changes[name] = read_fields(record)
    return changes, updates
