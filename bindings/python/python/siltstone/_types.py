"""The types of what calls take. At run time, each is a plain dict or an alias."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from typing import Any, Literal, NotRequired, Protocol, Required, TypeAlias, TypedDict

from ._siltstone import Cancel, IdSet

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]

Scalar: TypeAlias = str | int | float | bool | datetime | date
"""A naive datetime is local time. A date is a day, in UTC unless the call has a `time_zone`."""

Duration: TypeAlias = timedelta | float
"""A number is seconds."""

Document: TypeAlias = Mapping[str, object]
"""An `id`, and for each attribute a value, a list of values or `None`."""

Kind: TypeAlias = Literal["text", "tag", "integer", "signed", "float", "date", "boolean", "vector"]


class Array(Protocol):
    """An array of numpy's, or one like it."""

    def tolist(self) -> Any: ...


class Attribute(TypedDict, total=False):
    """An attribute with options."""

    kind: Required[Kind]
    stored: bool
    """With `False`, the values are searchable but not kept."""
    indexed: bool
    """With `False`, a text is kept but not searchable."""
    natural: bool
    """Makes a tag ignore case and Unicode form, and sort "Note 2" before "Note 10"."""
    language: str
    """The languages of a text attribute, such as "french", "english,german" or "none". The default is English."""
    pattern: str
    """A regular expression, in Rust's syntax, whose matches are a text attribute's words."""
    weight: float
    """Multiplies the scores of matches in a text attribute."""
    dimension: int
    """How many numbers each value of a vector attribute has."""
    metric: Literal["cosine", "dot", "euclidean"]


class Schema(TypedDict):
    """A store's attributes."""

    attributes: Mapping[str, Kind | Attribute]
    shard_by: NotRequired[str]
    """An integer or date attribute that every document has once, or "id", the default."""
    aliases: NotRequired[Mapping[str, str]]
    """Words of the search box that stand for conditions, such as `{"is:unread": "unread:true"}`."""


class StoredSchema(TypedDict):
    """A schema as a store gives it, with every default filled in."""

    attributes: dict[str, Attribute]
    shard_by: str
    aliases: dict[str, str]


# This form is needed because `and`, `or` and `not` are keywords.
Query = TypedDict(
    "Query",
    {
        "word": str,
        "typos": bool,
        "phrase": str,
        "slop": int,
        "prefix": str,
        "suffix": str,
        "substring": str,
        "fuzzy": str,
        "edits": int,
        "regex": str,
        "id": str,
        "ids": Sequence[str],
        "exists": str,
        "all": Literal[True],
        "equals": Scalar,
        "value": Scalar,
        "gt": Scalar,
        "gte": Scalar,
        "lt": Scalar,
        "lte": Scalar,
        "and": Sequence["Query"],
        "or": Sequence["Query"],
        "not": "Query",
        "filter": "Query | Sequence[Query]",
        "prefer": "Query | Sequence[Query]",
        "attribute": str,
        "boost": float,
    },
    total=False,
)
"""A query in which no string is syntax. Each node has one kind of query, and any of the last four keys."""


class Bounds(TypedDict, total=False):
    """A range. For an open end, leave its bound out: `None` is refused."""

    gt: Scalar
    gte: Scalar
    lt: Scalar
    lte: Scalar


class SortKey(TypedDict):
    """An attribute to sort by."""

    attribute: str
    descending: NotRequired[bool]


class Recent(TypedDict):
    """Ranks documents higher the later their date is."""

    attribute: str
    half_life: NotRequired[Duration]
    """Three quarters of a score halve with each such span of age. The default is 30 days."""


class Near(TypedDict, total=False):
    """The vector side of a search, with either `vector` or `like`. Words in the query make it hybrid."""

    attribute: Required[str]
    vector: Sequence[float] | Array
    like: str
    """A document's id. The attribute may then also be text."""
    exact: bool
    """Scores every vector, and so misses none."""
    probes: int
    """How many partitions of each segment to scan."""
    text_weight: float
    vector_weight: float


class Secret(TypedDict, total=False):
    """One of the two. `None` is refused, so that a key that failed to load is never taken for no encryption."""

    key: bytes | bytearray | str
    """32 random bytes, or 64 hexadecimal digits."""
    passphrase: str


class OpenOptions(Secret, total=False):
    """The keyword arguments of `open`."""

    schema: Schema | StoredSchema | None
    """Creates the store if there is none. Otherwise it gains any new attributes, weights and aliases."""
    read_only: bool
    buffered: bool
    """Reads files instead of mapping them."""
    sync: bool
    """With `False`, a power cut may lose the commits since the last flush."""
    lock: bool
    """Takes the writer's lock at once, and not at the first write."""
    lock_timeout: Duration | None
    """How long to wait for another writer. By default it fails at once."""
    cache_bytes: int | None
    """Bounds the cache of decrypted pages. The default is 64 MiB."""
    memory_budget: int | None
    """Bounds transactions and merges together, in bytes. The default is 128 MiB."""
    shard_limit: int | None
    """The size that no shard is to pass, in bytes. The default is 256 MiB."""
    keep_latest: int | None
    """How many of the latest generations are sure to stay readable. The default is 1."""
    erase_within: Duration | None
    """Erases deleted text from the files within this time. The store keeps it until given `math.inf`."""


class QueryOptions(TypedDict, total=False):
    """How typed text is read, in a search or in a query that changes documents."""

    time_zone: str | tzinfo | None
    """The zone of typed dates: an IANA name, an offset, "local", a `ZoneInfo` or a `timezone`. The default is UTC."""
    now: datetime | str | None
    """The present, from which `today` and `3d` are reckoned."""
    plain: bool
    """Matches by stems and ranks by BM25 alone."""


class ReadOptions(TypedDict, total=False):
    """What every call that runs a query takes."""

    filter: Query | Sequence[Query]
    """What documents must also match. It does not change scores. `None` is refused, and `[]` is no filter."""
    ids: Iterable[str] | IdSet
    """Keeps only these documents. `None` is refused."""
    at: str | int | None
    """A snapshot's name, or a generation that is still kept. The default is the latest commit."""
    timeout: Duration | None
    cancel: Cancel | None


class CompleteOptions(ReadOptions, total=False):
    """The keyword arguments of `Store.complete`."""

    limit: int | None
    """The default is 10."""
    plain: bool
    """Gives words without case and accents."""


class MatchOptions(ReadOptions, QueryOptions, total=False):
    """The keyword arguments of `Store.count`."""

    any: bool
    """Makes one of the typed words enough."""
    strict: bool
    """Makes bad syntax an error, and adds slop, edit distances and `/regex/`."""
    as_you_type: bool
    """Takes the last typed word as a prefix."""
    prefix_all: bool
    """Takes every typed word as a prefix."""
    typos: bool
    """With `False`, a word with few matches does not match near spellings."""
    within: Sequence[str] | None
    """Where to look for bare words. The default is every text attribute."""
    memory_budget: int | None
    """Raises `OverBudgetError` if the search needs more bytes than this. The default is 256 MiB."""


class SearchOptions(MatchOptions, total=False):
    """The keyword arguments of `Store.search`."""

    limit: int | None
    """The default is 10."""
    offset: int | None
    after: str | None
    """The `next` of the page before."""
    after_id: str | None
    """Starts a sorted page after the place of this document, which need not match."""
    sort: str | SortKey | Sequence[str | SortKey] | None
    """A string is an attribute, which `:desc` may follow."""
    group: str | None
    """Gives only the first hit for each value of this attribute, with its `group_size`."""
    recent: str | Recent | None
    """Ranks recent documents higher. A string is the date attribute."""
    facets: Sequence[str] | None
    """Attributes to count by. A date may be followed by `:day`, `:month` or `:year`."""
    facet_limit: int | None
    """The most values to list of each facet. The default is all of them."""
    total: bool
    """Counts all the matches, which costs more than finding the best few."""
    ids_only: bool
    """Leaves each hit's `document` empty."""
    select: Sequence[str] | None
    """The only attributes for `document` and `highlights` to have."""
    highlights: bool
    snippets: Mapping[str, int] | None
    """The most characters of the best passage to give, by text attribute."""
    explain: bool
    """Shows how each hit's score comes about."""
    near: Near | None


class Update(TypedDict, total=False):
    """Changes to some attributes, written as in a document and made in this order."""

    set: Mapping[str, object] | None
    """Replaces an attribute's values. `None` or `[]` as a value clears it."""
    remove: Mapping[str, object] | None
    add: Mapping[str, object] | None
    """Appends the values that are not there yet."""


class UpdateMatchingOptions(Update, QueryOptions):
    """The keyword arguments of `update_matching`."""
