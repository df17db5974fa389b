"""Finding a term, through a dictionary's tree (postings.md)."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cursor import Cursor, ceil_div

LEAF, FANOUT = 32, 64


@dataclass(frozen=True)
class Entry:
    """A term, and the ranges of its bytes in the postings and positions sections."""

    term: bytes
    documents: int
    postings: range
    positions: range


class Dictionary:
    def __init__(self, section: Cursor, count: int, start: int, leaf_bytes: int) -> None:
        self.section, self.count, self.start = section, count, start
        self.leaves = ceil_div(count, LEAF)
        self.offsets = start + leaf_bytes
        self.levels = [(self.offsets + 4 * (self.leaves + 1), self.leaves)]
        """Each level's offset and number of entries."""
        while self.levels[-1][1] > FANOUT:
            offset, size = self.levels[-1]
            self.levels.append((offset + 8 * size, ceil_div(size, FANOUT)))

    def leaf(self, number: int) -> Iterator[Entry]:
        data = self.section.seek(self.start + self.section.seek(self.offsets + 4 * number).u32())
        widths, postings, positions = data.take(5), data.varint(), data.varint()
        data.require(max(widths[:2]) <= 24, "a leaf's term lengths are too wide")
        arrays = [data.packed(min(LEAF, self.count - LEAF * number), width) for width in widths]
        last = Entry(b"", 0, range(postings), range(positions))
        for shared, length, documents, postings_end, positions_end in zip(*arrays):
            data.require(shared <= len(last.term), "a term shares more than there is")
            last = Entry(
                last.term[:shared] + data.take(length),
                documents,
                range(last.postings.stop, postings + postings_end),
                range(last.positions.stop, positions + positions_end),
            )
            yield last

    def _descend(self, prefix: bytes, bisect: Callable[[list[bytes], bytes], int]) -> int:
        """Returns the last leaf whose entry `bisect` puts before `prefix`, or else leaf 0."""
        found = 0
        for offset, size in reversed(self.levels):
            first = found * FANOUT
            node = self.section.seek(offset + 8 * first)
            entries = [node.take(8) for _ in range(min(FANOUT, size - first))]
            found = first + max(bisect(entries, prefix) - 1, 0)
        return found

    def find(self, term: bytes) -> Entry | None:
        if self.count == 0:
            return None
        prefix = term[:8].ljust(8, b"\0")
        low, high = self._descend(prefix, bisect_left), self._descend(prefix, bisect_right)
        ties = range(low + 1, high + 1)
        number = low + bisect_right(ties, term, key=lambda tie: next(self.leaf(tie)).term)
        return next((entry for entry in self.leaf(number) if entry.term == term), None)
