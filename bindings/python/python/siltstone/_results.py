"""What calls return. The extension module fills these classes' slots itself, by the names of their fields."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from ._types import Scalar

_brief = reprlib.Repr()
_brief.maxstring = 80
_brief.maxdict = 16
_brief.maxother = 200


@dataclass(slots=True)
class Stretch:
    """A part of a text: `text[start:end]`."""

    start: int
    end: int


@dataclass(slots=True)
class Span:
    """A part of one of a document's text values: `text[start:end]`."""

    attribute: str
    value: int
    """Which of the attribute's values, counted from 0."""
    start: int
    end: int


@dataclass(slots=True)
class Snippet:
    """The passage of a text that has the most matches."""

    text: str
    highlights: list[Stretch]
    cut_before: bool
    """Whether the whole text has more before this passage."""
    cut_after: bool


@dataclass(slots=True)
class Nearest:
    """A document's best vector."""

    value: int
    """Which of the attribute's vectors, counted from 0."""
    score: float
    span: Span | None = None
    text: str | None = None
    """The text of `span`."""


@dataclass(slots=True)
class Explanation:
    """How a score comes about. The wording of a description may change in any release."""

    score: float
    description: str
    details: list[Explanation]


@dataclass(slots=True, repr=False)
class Hit:
    """A document that matches. What the search did not ask for is empty or `None`."""

    id: str
    score: float
    document: dict[str, Any] = field(default_factory=dict)
    """The id and the stored attributes. It is empty with `ids_only`."""
    highlights: list[Span] = field(default_factory=list)
    snippets: dict[str, Snippet] = field(default_factory=dict)
    """By attribute. One that the document lacks has no entry."""
    group_size: int | None = None
    """With `group`, how many matches are in this hit's group."""
    nearest: Nearest | None = None
    explanation: Explanation | None = None

    def __repr__(self) -> str:
        """Leaves out what is empty, and cuts long texts and vectors short."""
        shown = [f"id={self.id!r}", f"score={self.score:.4g}"]
        for extra in fields(self)[len(shown) :]:
            if value := getattr(self, extra.name):
                shown.append(f"{extra.name}={_brief.repr(value)}")
        return f"Hit({', '.join(shown)})"


@dataclass(slots=True)
class FacetCount:
    """How many matches have one value of an attribute."""

    value: Scalar
    count: int


@dataclass(slots=True)
class ReadAsText:
    """A part of the typed text that looked like a filter but was searched for as words."""

    position: int
    """Its index in the typed text."""
    text: str
    reason: str
    """Why it is no filter, in English."""


@dataclass(slots=True)
class Page:
    """The answer to a search."""

    hits: list[Hit]
    generation: int
    """The commit that was searched. Give it as `at` for later pages of the same results."""
    total: int | None = None
    """With `total=True`, the number of all matches."""
    next: str | None = None
    """The cursor for `after`, if more hits may follow."""
    facets: dict[str, list[FacetCount]] = field(default_factory=dict)
    """For each attribute asked for, its values, the most common first."""
    distinct: dict[str, int] = field(default_factory=dict)
    """With `facet_limit`, how many values each facet has in all."""
    read_as_text: list[ReadAsText] = field(default_factory=list)


@dataclass(slots=True)
class Completion:
    """A word that starts with a prefix."""

    word: str
    """As people wrote it."""
    documents: int
    folded: str | None = None
    """Without case and accents, if that differs from `word`."""


@dataclass(slots=True)
class Commit:
    """A commit that can still be read."""

    generation: int
    time: datetime


@dataclass(slots=True)
class Snapshot:
    """A commit that is kept under a name."""

    name: str
    generation: int
    time: datetime


@dataclass(slots=True)
class Pending:
    """A transaction that was left at a checkpoint."""

    note: str
    time: datetime


@dataclass(slots=True)
class ShardStats:
    """The documents whose shard key is at least `from_` and below `until`. `None` is an open end."""

    from_: Scalar | None
    until: Scalar | None
    documents: int
    deleted: int
    segments: int
    bytes: int


@dataclass(slots=True)
class CacheStats:
    """The cache of decrypted pages, since the store was opened."""

    capacity: int
    bytes: int
    hits: int
    misses: int
    bytes_decrypted: int


@dataclass(slots=True)
class Stats:
    """A store's counts and sizes."""

    generation: int
    documents: int
    deleted: int
    """Documents that were deleted or replaced and still take space."""
    deleted_share: float
    shards: int
    segments: int
    bytes: int
    log_bytes: int
    retained_bytes: int
    """What only the history and the snapshots keep."""
    encrypted: bool
    shard_by: str | None
    """`None` if the store is sharded by id."""
    shard_limit: int
    shard_list: list[ShardStats]
    sections: dict[str, int]
    """Bytes, by the part of the index that they are in."""
    analyzer_versions: dict[str, int]
    """By the name of each text attribute."""
    cache: CacheStats
    pending: Pending | None


@dataclass(slots=True)
class Backup:
    """What a backup did to its target."""

    files_copied: int
    bytes_copied: int
    files_kept: int
    files_removed: int


@dataclass(slots=True)
class Purged:
    """What a purge could not reach."""

    snapshots: list[str]
    """The snapshots that still hold deleted documents."""
    pending: bool
    """Whether a pending transaction may hold some."""
    set_aside: list[str] = field(default_factory=list)
    """The files that a repair set aside, which a purge does not touch."""


@dataclass(slots=True)
class Upgraded:
    """What an upgrade did."""

    upgraded: list[str]
    """The attributes that were moved to the newest analyser version."""
    index_only: list[str]
    """The attributes that stay at an older version, since their text is not stored."""
