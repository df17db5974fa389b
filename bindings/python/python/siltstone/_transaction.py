"""Transactions."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Self, Unpack

from . import _arguments, _siltstone
from ._errors import Error, InvalidArgumentError, InvalidDocumentError, InvalidQueryError, locate
from ._siltstone import Cancel
from ._types import Bounds, Document, Query, QueryOptions, Update, UpdateMatchingOptions


class Transaction:
    """Changes that become durable and visible together, or not at all. `Store.transaction` begins one.

    As a context manager it commits when the block ends, and aborts if the block raises. Other threads' writes
    wait for it meanwhile.
    """

    generation: int | None
    """The number of the commit, once it is made."""

    def __init__(self, store: object, native: _siltstone.Transaction, cancel: Cancel | None) -> None:
        # A store closes when nothing refers to it any more.
        self._store = store
        self._native = native
        self._cancel = cancel
        self._ended = False
        self.generation = None

    def put(self, documents: Document | Iterable[Document]) -> None:
        """Adds one document or many, replacing any with the same ids. An iterable is read a batch at a time.

        If a document is refused, those before it stay, those after it are left out, and the transaction can go on.
        An iterator may by then have been read further. If it is cancelled or interrupted with documents under way,
        the transaction is aborted, so that no checkpoint can pass over them.
        """
        if isinstance(documents, Mapping):
            documents = (documents,)
        elif isinstance(documents, str | bytes) or not isinstance(documents, Iterable):
            raise InvalidDocumentError(f"expected a mapping or an iterable of them, not {type(documents).__name__}")
        self._native.put(documents, self._cancel)

    def update(self, ids: str | Iterable[str], **update: Unpack[Update]) -> int:
        """Changes some attributes of the documents with these ids, and returns how many there were."""
        return self._change(update={"ids": _arguments.id_list(ids), **_arguments.keywords(update, Update)})["updated"]

    def update_matching(self, query: str | Query, **options: Unpack[UpdateMatchingOptions]) -> int:
        """As `update`, for all the documents that `delete_matching` would take, or for none of them."""
        update = {"query": query, **_arguments.keywords(options, UpdateMatchingOptions)}
        return self._change_matching(query, update=update)["updated"]

    def delete(self, ids: str | Iterable[str]) -> None:
        """Deletes the documents with these ids. An id that is not there is passed over."""
        self._change(delete=_arguments.id_list(ids))

    def delete_range(self, **bounds: Unpack[Bounds]) -> None:
        """Deletes the documents whose shard attribute lies within the bounds."""
        self._change(delete_range=_arguments.keywords(bounds, Bounds))

    def delete_matching(self, query: str | Query, **options: Unpack[QueryOptions]) -> int:
        """Deletes the documents that match without typos, and returns how many did.

        It refuses what a search would drop or guess at, such as empty text or a condition that is `None`.
        """
        members = _arguments.keywords(options, QueryOptions)
        return self._change_matching(query, delete_matching=query, **members)["deleted"]

    def set_meta(self, key: str, value: str) -> None:
        """Sets one of the app's own values, such as a sync cursor, which commits with the documents."""
        self._change(set_meta={key: value})

    def delete_meta(self, key: str) -> None:
        """Removes one of the app's own values."""
        self._change(delete_meta=[key])

    def checkpoint(self, note: str) -> None:
        """Makes the work so far durable but not visible, with a note that says where to carry on."""
        if not isinstance(note, str):
            raise InvalidArgumentError(f"`note` must be a str, not {type(note).__name__}")
        self._change(checkpoint=note)

    def commit(self) -> int:
        """Makes the changes durable and visible, ends the transaction, and returns the commit's generation."""
        try:
            self.generation = self._native.commit(self._cancel)
        except BaseException:
            self._abort_quietly()
            raise
        self._ended = True
        return self.generation

    def abort(self) -> None:
        """Drops everything since the last checkpoint and ends the transaction, unless it has ended already."""
        self._ended = True
        self._native.abort()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is not None:
            self._abort_quietly()
        elif not self._ended:
            self.commit()

    def _abort_quietly(self) -> None:
        """Aborts after an error, which stays the one to report."""
        with suppress(Error):
            self.abort()

    def _change_matching(self, query: object, /, **changes: Any) -> dict[str, int]:
        if query is None:
            raise InvalidQueryError("expected a string or a query tree, not None")
        try:
            return self._change(**changes)
        except InvalidQueryError as error:
            locate(error, query)
            raise

    def _change(self, **changes: Any) -> dict[str, int]:
        return self._native.change(changes, self._cancel)
