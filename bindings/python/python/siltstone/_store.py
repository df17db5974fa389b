"""An open store, and the calls that need none."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NoReturn, Self, Unpack, cast

from . import _arguments
from ._errors import Error, InvalidQueryError, locate
from ._results import Backup, Commit, Completion, Page, Purged, Snapshot, Stats, Upgraded
from ._siltstone import Cancel, IdSet, Session, call_without_store
from ._transaction import Transaction
from ._types import (
    CompleteOptions,
    Document,
    MatchOptions,
    OpenOptions,
    Path,
    Query,
    Recent,
    SearchOptions,
    Secret,
    StoredSchema,
    Update,
)


class _Default(Enum):
    IN_MEMORY = auto()


def open(path: Path | _Default = _Default.IN_MEMORY, **options: Unpack[OpenOptions]) -> "Store":
    """Opens the store in a folder. With `schema`, it is created if there is none. Without a path it lives in memory.

    `key` or `passphrase` encrypts it. For a store that is not encrypted leave both out. `None` is refused for
    all three, since it may stand for a value that failed to load.
    `OpenOptions` describes every keyword.
    """
    members = _arguments.keywords(options, OpenOptions)
    if path is _Default.IN_MEMORY:
        return Store(Session(members), "memory")
    members["path"] = _arguments.path(path)
    return Store(Session(members), repr(os.fspath(path)))


def generate_key() -> bytes:
    """Makes a random key of 32 bytes. Keep it outside the store, in the system's keychain for example."""
    return cast(bytes, call_without_store("generate_key", {}))


def destroy(path: Path) -> None:
    """Removes a store's files. It needs no key, and is refused while a writer has the store."""
    call_without_store("destroy", {"path": _arguments.path(path)})


class Store:
    """An open store, which `open` returns. Threads may share it. As a context manager it closes when the block ends.

    Where a call takes `at`, that is a snapshot's name or a generation to read instead of the latest commit.
    """

    def __init__(self, session: Session, place: str) -> None:
        self._session = session
        self._place = place
        self._closed = False

    def search(self, query: str | Query, **options: Unpack[SearchOptions]) -> Page:
        """Searches for what someone typed, or for a query tree. Empty text matches everything.

        `SearchOptions` describes every keyword.
        """
        members = _arguments.keywords(options, SearchOptions)
        members["query"] = query
        recent = members.get("recent")
        if isinstance(recent, str):
            members["recent"] = {"attribute": recent}
        elif isinstance(recent, Mapping):
            members["recent"] = _arguments.keywords(recent, Recent)
        return cast(Page, self._run_query("search", members))

    def count(self, query: str | Query = "", **options: Unpack[MatchOptions]) -> int:
        """Counts the documents that a search would match."""
        return cast(int, self._run_query("count", {"query": query, **_arguments.keywords(options, MatchOptions)}))

    def complete(self, prefix: str, **options: Unpack[CompleteOptions]) -> list[Completion]:
        """The commonest words that start with `prefix`."""
        members = {"prefix": prefix, **_arguments.keywords(options, CompleteOptions)}
        return cast(list[Completion], self._run_query("complete", members))

    def get(self, id: str, *, at: str | int | None = None) -> dict[str, Any] | None:
        """The document with this id, if there is one. An attribute with one value is not wrapped in a list."""
        return cast(dict[str, Any] | None, self._call("get", id=id, at=at))

    def documents(
        self, *, select: Sequence[str] | None = None, at: str | int | None = None
    ) -> Iterator[dict[str, Any]]:
        """Every document, highest shard key first. `select` names the only attributes to read: with `[]`, only ids.

        Documents are fetched a page at a time, and writes may go on meanwhile: one that keeps its shard key
        throughout comes exactly once.
        """
        members: dict[str, Any] = {"at": at} if select is None else {"at": at, "select": select}
        while True:
            page = self._call("list", **members)
            yield from page["documents"]
            if "next" not in page:
                return
            members["after"] = page["next"]

    def meta(self, key: str, *, at: str | int | None = None) -> str | None:
        """One of the app's own values, which `Transaction.set_meta` sets."""
        return cast(str | None, self._call("meta", key=key, at=at))

    def meta_entries(self, *, at: str | int | None = None) -> dict[str, str]:
        """All of the app's own values, by key."""
        return cast(dict[str, str], self._call("meta_entries", at=at))

    def schema(self, *, at: str | int | None = None) -> StoredSchema:
        """The schema, in a form that `open` takes."""
        return cast(StoredSchema, self._call("schema", at=at))

    def stats(self, *, at: str | int | None = None) -> Stats:
        """Counts and sizes, and the pending transaction if there is one."""
        return cast(Stats, self._call("stats", at=at))

    def history(self) -> list[Commit]:
        """The commits that can still be read, oldest first."""
        return cast(list[Commit], self._call("history"))

    def snapshots(self) -> list[Snapshot]:
        """The commits that are kept under a name."""
        return cast(list[Snapshot], self._call("snapshots"))

    def verify(self, *, cancel: Cancel | None = None) -> None:
        """Checks every byte of the store, and raises `DamagedError` for the first damage."""
        self._call("verify", cancel)

    def backup(self, path: Path, *, force: bool = False, verify: bool = False, cancel: Cancel | None = None) -> Backup:
        """Makes or updates a copy of the store, which opens with the same key. Writes may go on meanwhile.

        `verify` also checks the files that the copy has already. `force` replaces a target that would be refused,
        and what only the target has is then gone.
        """
        return cast(Backup, self._call("backup", cancel, path=_arguments.path(path), force=force, verify=verify))

    def put(self, documents: Document | Iterable[Document], *, cancel: Cancel | None = None) -> int:
        """Adds or replaces one document or many in one durable commit, and returns its generation.

        An iterable is read a batch at a time. After any error, nothing is committed.
        """
        if isinstance(documents, Mapping):
            return self._session.put(documents, _arguments.cancel(cancel))["generation"]
        with self.transaction(cancel=cancel) as transaction:
            transaction.put(documents)
            return transaction.commit()

    def update(self, ids: str | Iterable[str], *, cancel: Cancel | None = None, **update: Unpack[Update]) -> int:
        """Changes some attributes of the documents with these ids in one durable commit, and returns its generation.

        An id that is not there is passed over.
        """
        members = {"ids": _arguments.id_list(ids), **_arguments.keywords(update, Update)}
        return cast(int, self._call("commit", cancel, update=members)["generation"])

    def delete(self, ids: str | Iterable[str], *, cancel: Cancel | None = None) -> int:
        """Deletes documents in one durable commit, and returns its generation."""
        return cast(int, self._call("commit", cancel, delete=_arguments.id_list(ids))["generation"])

    def transaction(self, *, cancel: Cancel | None = None) -> Transaction:
        """Begins a transaction, once any other thread's has ended. `cancel` stops that wait, and its changes."""
        return Transaction(self, self._session.begin(_arguments.cancel(cancel)), cancel)

    def resume(self, *, cancel: Cancel | None = None) -> Transaction:
        """As `transaction`, going on from the checkpoint that `stats` shows as pending."""
        return Transaction(self, self._session.resume(_arguments.cancel(cancel)), cancel)

    def discard_pending(self) -> None:
        """Throws away the transaction that was left at a checkpoint."""
        self._call("discard_pending")

    def drop_attribute(self, name: str) -> int:
        """Removes an attribute from the schema and from every document, and returns the commit's generation."""
        return cast(int, self._call("drop_attribute", name=name))

    def create_snapshot(self, name: str) -> int:
        """Keeps the latest commit under a name, and returns its generation."""
        return cast(int, self._call("create_snapshot", name=name))

    def delete_snapshot(self, name: str) -> None:
        """Lets go of a snapshot, and of the files that only it needs."""
        self._call("delete_snapshot", name=name)

    def restore(self, at: str | int) -> int:
        """Makes a snapshot or an earlier generation the latest, in a new commit, and returns its generation."""
        if isinstance(at, str):
            return cast(int, self._call("restore_snapshot", name=at))
        return cast(int, self._call("restore_generation", generation=at))

    def flush(self) -> None:
        """Moves the log's commits into segments. With `sync=False`, that makes them durable."""
        self._call("flush")

    def settle(self) -> None:
        """Flushes, and finishes the merges that would otherwise go on in the background."""
        self._call("settle")

    def compact(self) -> None:
        """Merges each shard into one segment, which makes searches their fastest."""
        self._call("compact")

    def purge(self) -> Purged:
        """Erases deleted documents and the history, and names the snapshots that still hold some."""
        return cast(Purged, self._call("purge"))

    def upgrade(self) -> Upgraded:
        """Indexes stored text again with the newest analyser. Earlier releases cannot open the result."""
        return cast(Upgraded, self._call("upgrade"))

    def rekey(self, **secret: Unpack[Secret]) -> None:
        """Changes the `key` or `passphrase`, without rewriting the data."""
        self._call("rekey", **_arguments.keywords(secret, Secret))

    def rotate_key(self, **secret: Unpack[Secret]) -> None:
        """Encrypts every file again under a new store key. Given a `key` or `passphrase`, it changes that too."""
        self._call("rotate_key", **_arguments.keywords(secret, Secret))

    def close(self) -> None:
        """Drops an open transaction, waits for running calls and releases every file. Closing twice is fine."""
        self._closed = True
        self._session.close()

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._closed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        # The session would also close by itself, but with the GIL held.
        with suppress(Error):
            self.close()

    def __reduce__(self) -> NoReturn:
        # A copy would share the session, and close it on being collected.
        raise TypeError("a Store cannot be copied or pickled: share it, or open the store again")

    def __repr__(self) -> str:
        return f"<siltstone.Store in {self._place}{', closed' if self._closed else ''}>"

    def _call(self, call: str, cancel: Cancel | None = None, /, **members: Any) -> Any:
        return self._session.call(call, members, _arguments.cancel(cancel))

    def _run_query(self, call: str, members: dict[str, Any]) -> Any:
        cancel = _arguments.cancel(members.pop("cancel", None))
        prepared = None
        if isinstance(members.get("ids"), IdSet):
            prepared = members.pop("ids")
        elif "ids" in members:
            members["ids"] = _arguments.id_list(members["ids"])
        try:
            return self._session.call(call, members, cancel, prepared)
        except InvalidQueryError as error:
            locate(error, members.get("query"))
            raise
