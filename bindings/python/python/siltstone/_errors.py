"""One exception class for each error code."""

from typing import Any, ClassVar


class Error(Exception):
    """The base of every error that Siltstone raises."""

    code: ClassVar[str]
    """The error's name in all of Siltstone's interfaces. Unlike the message, it holds no user data."""


class WrongKeyError(Error):
    """The key is wrong or missing, or one was given for a store that is not encrypted."""

    code = "wrong_key"


class DamagedError(Error):
    """Stored bytes failed a check. No other error says anything about the health of the data."""

    code = "damaged"
    file: str
    """The damaged file's path."""
    offset: int
    """Where in the file the damage is, in bytes."""


class LockedError(Error):
    """Another writer has the store."""

    code = "locked"


class ConflictError(Error):
    """Another writer changed the store first. Nothing was committed."""

    code = "conflict"


class TooNewError(Error):
    """A later release wrote the store, and this one cannot read it or cannot change it."""

    code = "too_new"


class OutOfResourcesError(Error, OSError):
    """The system ran out of disk space, memory, maps or descriptors. The store is intact."""

    code = "out_of_resources"


class IoError(Error, OSError):
    """Storage failed in any other way."""

    code = "io"


class InvalidDocumentError(Error, ValueError):
    """A document or an update does not fit the schema or a limit. A transaction can go on."""

    code = "invalid_document"
    id: str = ""
    """The document's id, or empty if it has none."""
    attribute: str | None = None
    """The attribute at fault, if one is."""


class InvalidQueryError(Error, ValueError):
    """A query is malformed, does not fit the schema or passes a limit."""

    code = "invalid_query"
    position: int | None = None
    """The index of the fault in the query's text, if it has one."""


class InvalidSchemaError(Error, ValueError):
    """A schema is not valid, or conflicts with the store's."""

    code = "invalid_schema"


class InvalidArgumentError(Error, ValueError, TypeError):
    """An argument is unknown, of the wrong type or out of range, or the call is not allowed in this state."""

    code = "invalid_argument"


class AlreadyExistsError(Error):
    """There is a store or a snapshot of that name already."""

    code = "already_exists"


class ReadOnlyError(Error):
    """The store was opened read-only, and the call would change it."""

    code = "read_only"


class NotFoundError(Error, LookupError):
    """There is no such store, snapshot, generation or pending transaction."""

    code = "not_found"


class CancelledError(Error):
    """The call's `Cancel` was cancelled."""

    code = "cancelled"


class TimedOutError(Error, TimeoutError):
    """The search ran past its `timeout`."""

    code = "timed_out"


class OverBudgetError(Error):
    """The search needs more memory than its `memory_budget`."""

    code = "over_budget"


class ReplacedError(Error):
    """The store's files were removed or replaced while it was open. Open it again."""

    code = "replaced"


class WriterStoppedError(Error):
    """An earlier write failed, so the store takes no more. Open it again."""

    code = "writer_stopped"


class ClosedError(Error, ValueError):
    """The store is closed, or the transaction has ended."""

    code = "closed"


class InternalError(Error, RuntimeError):
    """Siltstone caught a mistake of its own, and stopped before it could do harm. Please report it."""

    code = "internal"


_CLASSES = {cls.code: cls for cls in Error.__subclasses__()}


def locate(error: InvalidQueryError, query: object) -> None:
    """Turns the library's offset in UTF-8 into an index of the query's text."""
    if error.position is not None and isinstance(query, str):
        index = len(query.encode()[: error.position].decode(errors="ignore"))
        error.args = (str(error).replace(f"at byte {error.position}", f"at index {index}", 1),)
        error.position = index


def from_reply(reply: dict[str, Any]) -> Error:
    """Makes the exception for an error of the protocol. The extension module calls this."""
    error = _CLASSES[reply.pop("code")](reply.pop("message"))
    vars(error).update(reply)
    return error
