"""One state of a store: its segments, with their tombstones, overlays and the log applied (README.md)."""

from collections.abc import Iterator
from pathlib import Path

from pyroaring import BitMap

import log
from directory import Directory
from envelope import Envelope, read_header
from errors import Damaged, NotFound
from fields import Fields
from keys import UserKey, unwrap
from manifest import Attribute, File, Kind, SegmentEntry, read_manifest
from natural import natural_key
from postings import Posting, read_postings
from segment import Segment
from updates import Deltas, apply, identity, read_overlay


class Store:
    """Opens the current state, or a snapshot. No writer may be at work meanwhile."""

    def __init__(self, path: Path, key: UserKey = None, snapshot: str | None = None) -> None:
        self.directory = Directory(path)
        names = self.directory.numbered("manifest")
        if not names:
            raise NotFound(f"{path} has no manifest")
        name, data = names[0], self.directory.read(names[0])
        self.keys = unwrap(self.directory, read_header(name, data).epoch, key)
        state = self.manifest = read_manifest(Envelope(name, data, self.keys))
        if state.number != int(name[:20]):
            raise Damaged(f"{name} holds the number {state.number}")

        self.changes: dict[str, Fields | None] = {}
        logged_updates: dict[str, Deltas] = {}
        if snapshot is not None:
            if snapshot not in state.snapshots:
                raise NotFound(f"there is no snapshot {snapshot!r}")
            state = read_manifest(self.open(state.snapshots[snapshot]))
        elif state.log:
            logged = self.directory.read(state.log.name)
            self.changes, logged_updates = log.replay(state.log, logged, self.keys, state)
        self.meta = state.meta
        self.schema = state.schema
        self.segments = [self._segment(entry) for entry in state.segments]
        """Each segment, with the numbers of its documents that are not live."""
        self.updates: dict[Segment, dict[int, Deltas]] = {}
        """For each segment, the deltas of its updated documents by number."""
        for entry, (segment, _) in zip(state.segments, self.segments, strict=True):
            updates = read_overlay(self.open(entry.overlay).section(1), entry.documents) if entry.overlay else {}
            for name, deltas in logged_updates.items():
                if (found := segment.find(name)) is not None:
                    updates.setdefault(found, []).extend(deltas)
            self.updates[segment] = updates

    def open(self, file: File) -> Envelope:
        data = self.directory.read(file.name)
        if len(data) != file.length:
            raise Damaged(f"{file.name} has {len(data)} bytes, not {file.length}")
        return Envelope(file.name, data, self.keys)

    def _segment(self, entry: SegmentEntry) -> tuple[Segment, set[int]]:
        segment = Segment(self.open(entry.file))
        dead: set[int] = set()
        if segment.documents != entry.documents:
            raise Damaged(f"{entry.file.name} has {segment.documents} documents, not {entry.documents}")
        if entry.tombstones:
            section = self.open(entry.tombstones).section(1)
            try:
                bitmap = BitMap.deserialize(section.data)
            except (ValueError, IndexError):
                raise Damaged(f"{section.where}: it is not a Roaring bitmap") from None
            section.require(len(bitmap) == entry.deleted and bitmap.max() < entry.documents, "it does not fit")
            dead.update(bitmap)
        dead.update(found for name in self.changes if (found := segment.find(name)) is not None)
        return segment, dead

    def check(self) -> int:
        """Tests the checksums and tags of every file that the manifest needs, and returns their number."""
        for file in self.manifest.files:
            if file.name.endswith(".log"):
                list(log.records(file, self.directory.read(file.name), self.keys))
            else:
                self.open(file)
        return len(self.manifest.files)

    def attribute(self, name: str) -> Attribute:
        for attribute in self.schema.values():
            if attribute.name == name:
                return attribute
        raise NotFound(f"there is no attribute {name!r}")

    def logged(self) -> dict[str, Fields]:
        """Returns the live documents that are in the log, with all their attributes, stored or not."""
        return {name: fields for name, fields in self.changes.items() if fields is not None}

    def documents(self) -> Iterator[tuple[str, Fields]]:
        """Yields each live document's id and stored values: those in the log, then segment by segment."""
        stored = {number for number, attribute in self.schema.items() if attribute.stored}
        for name, fields in self._all_fields():
            yield name, {number: values for number, values in sorted(fields.items()) if number in stored}

    def _all_fields(self) -> Iterator[tuple[str, Fields]]:
        yield from self.logged().items()
        for segment, dead in self.segments:
            documents = segment.stored()
            for number, summary in segment.attributes.items():
                for owner, vector in segment.vectors(summary.layout, self.schema) if summary.layout else ():
                    documents[owner].setdefault(number, []).append(vector)
            for document, deltas in self.updates[segment].items():
                apply(deltas, documents[document], self.schema)
            yield from ((segment.ids[n], fields) for n, fields in enumerate(documents) if n not in dead)

    def postings(self, name: str, term: str, as_written: bool = False) -> Iterator[tuple[str, Posting]]:
        """Yields a term's postings for the live documents in segments. Those in the log have none on disk."""
        attribute = self.attribute(name)
        if attribute.kind not in (Kind.TEXT, Kind.TAG):
            raise NotFound(f"{name!r} is neither text nor a tag, so it has no terms")
        key = natural_key(term) if attribute.natural else term
        for segment, dead in self.segments:
            postings = {it.document: it for it in read_postings(segment, attribute.number, key.encode(), as_written)}
            for document, deltas in self.updates[segment].items():
                # Whether a document ends up with a tag depends on none of its other tags.
                fields: Fields = {attribute.number: [term] if document in postings else []}
                apply((pair for pair in deltas if pair[0] == attribute.number), fields, self.schema)
                if any(identity(attribute, tag) == key for tag in fields.get(attribute.number, [])):
                    postings.setdefault(document, Posting(document, 1, None))
                else:
                    postings.pop(document, None)
            yield from ((segment.ids[n], postings[n]) for n in sorted(postings.keys() - dead))
