"""Python's spelling of arguments, turned into the protocol's."""

import math
import os
from collections.abc import Iterable, Mapping
from datetime import timedelta, timezone, tzinfo
from numbers import Real
from typing import Any, cast

from ._errors import InvalidArgumentError
from ._siltstone import Cancel
from ._types import Path

# Without one of these a call does more, or protects less. So `None` is passed on, for the protocol to refuse.
_NEVER_DEFAULTED = frozenset({"key", "passphrase", "filter", "ids", "gt", "gte", "lt", "lte"})
_DURATIONS = frozenset({"timeout", "lock_timeout", "erase_within", "half_life"})
_LONGEST_MS = 2**63


def keywords(given: Mapping[str, Any], declared: Any) -> dict[str, Any]:
    """Converts keyword arguments, which the TypedDict `declared` must all have. `None` stands for the default."""
    members: dict[str, Any] = {}
    for name, value in given.items():
        if name not in declared.__annotations__:
            raise InvalidArgumentError(f"unknown argument `{name}`: expected {', '.join(declared.__annotations__)}")
        if value is None and name not in _NEVER_DEFAULTED:
            continue
        if name in _DURATIONS:
            members[f"{name}_ms"] = _milliseconds(name, value)
        elif name == "time_zone" and isinstance(value, tzinfo):
            members[name] = _zone_name(value)
        else:
            members[name] = value
    return members


def _milliseconds(name: str, duration: object) -> float:
    """Rounds up, so that a short time is not taken for none."""
    seconds = math.nan
    if isinstance(duration, timedelta):
        seconds = math.inf if duration == timedelta.max else duration.total_seconds()
    elif isinstance(duration, Real) and not isinstance(duration, bool):
        seconds = cast(float, duration)
    if not seconds >= 0:
        raise InvalidArgumentError(f"`{name}` must be a timedelta or a number of seconds, 0 or more")
    if seconds == math.inf and name == "erase_within":
        return math.inf
    return math.ceil(min(seconds * 1000, _LONGEST_MS))


def _zone_name(zone: tzinfo) -> str:
    if isinstance(zone, timezone):
        minutes = zone.utcoffset(None) // timedelta(minutes=1)
        return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    name = getattr(zone, "key", None)
    if not isinstance(name, str):
        raise InvalidArgumentError("`time_zone` must be a name, a ZoneInfo that has a key, or a datetime.timezone")
    return name


def path(given: Path) -> str | bytes:
    """Bytes where the system's paths are bytes, so that a name need not be UTF-8."""
    try:
        return os.fsencode(given) if os.name == "posix" else os.fsdecode(given)
    except (TypeError, UnicodeError) as error:
        raise InvalidArgumentError(f"`path`: {error}") from None


def id_list(ids: str | Iterable[str]) -> list[str]:
    """One id or any iterable of them, as a list."""
    if isinstance(ids, str):
        return [ids]
    # A document is an iterable of its attributes' names, which are not what was meant.
    if isinstance(ids, Mapping | bytes) or not isinstance(ids, Iterable):
        raise InvalidArgumentError(f"`ids` must be a str or an iterable of them, not {type(ids).__name__}")
    return list(ids)


def cancel(given: Cancel | None) -> Cancel | None:
    """Checks the type of a call's `cancel`."""
    if given is not None and not isinstance(given, Cancel):
        raise InvalidArgumentError(f"`cancel` must be a siltstone.Cancel, not {type(given).__name__}")
    return given
