"""One state of a store: its segments, less their tombstones, with the log applied (README.md)."""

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
        if snapshot is not None:
            if snapshot not in state.snapshots:
                raise NotFound(f"there is no snapshot {snapshot!r}")
            state = read_manifest(self.open(state.snapshots[snapshot]))
        elif state.log:
            logged = self.directory.read(state.log.name)
            self.changes = log.replay(state.log, logged, self.keys, state.generation, state.meta)
        self.meta = state.meta
        self.schema = state.schema
        self.segments = [self._segment(entry) for entry in state.segments]
        """Each segment, with the numbers of its documents that are not live."""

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
            yield from ((segment.ids[n], fields) for n, fields in enumerate(documents) if n not in dead)

    def postings(self, name: str, term: str, as_written: bool = False) -> Iterator[tuple[str, Posting]]:
        """Yields a term's postings for the live documents in segments. Those in the log have none on disk."""
        attribute = self.attribute(name)
        if attribute.kind not in (Kind.TEXT, Kind.TAG):
            raise NotFound(f"{name!r} is neither text nor a tag, so it has no terms")
        if attribute.natural:
            term = natural_key(term)
        for segment, dead in self.segments:
            for posting in read_postings(segment, attribute.number, term.encode(), as_written):
                if posting.document not in dead:
                    yield segment.ids[posting.document], posting
