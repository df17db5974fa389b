"""Python's values on their way in and out."""

import enum
import time
from array import array
from collections import OrderedDict
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from types import MappingProxyType
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import siltstone


def round_trip(store, attribute, value):
    store.put({"id": "a", attribute: value})
    return store.get("a").get(attribute)


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        ("body", "𝒜\0naïve"),
        ("label", ["x", "y"]),
        ("size", 2**64 - 1),
        ("balance", -(2**63)),
        ("price", 0.1),
        ("unread", False),
        ("meaning", [0.5, 1.0, -2.0]),
        ("sent", datetime(1969, 12, 31, 23, 59, 59, 999_999, tzinfo=UTC)),
        ("sent", datetime.min.replace(tzinfo=UTC)),
        ("sent", datetime.max.replace(tzinfo=UTC)),
        ("label", None),
    ],
)
def test_a_value_comes_back_as_it_was(store, attribute, value):
    assert repr(round_trip(store, attribute, value)) == repr(value)


def test_any_mapping_and_collection_will_do(store):
    colour = enum.StrEnum("Colour", ["red"])
    store.put(MappingProxyType({"id": "a", "label": {colour.red}, "size": range(2)}))
    store.put(OrderedDict(id="b", label=("x", "y")))
    assert store.get("a") == {"id": "a", "label": "red", "size": [0, 1]}
    assert store.get("b") == {"id": "b", "label": ["x", "y"]}


def test_an_aware_datetime_comes_back_in_utc(store):
    repeated_hour = datetime(2024, 10, 27, 2, 30, 0, 7, tzinfo=ZoneInfo("Europe/Berlin"), fold=1)
    assert round_trip(store, "sent", repeated_hour).isoformat() == "2024-10-27T01:30:00.000007+00:00"


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs the variable TZ")
def test_a_naive_datetime_is_local_time(run_program):
    printed = run_program("""
        import datetime, os, time, siltstone
        os.environ["TZ"] = "XXX-5"
        time.tzset()
        store = siltstone.open(schema={"attributes": {"sent": "date"}})
        store.put({"id": "a", "sent": datetime.datetime(2024, 1, 1, 12)})
        print(store.get("a")["sent"])
    """)
    assert printed == "2024-01-01 07:00:00+00:00\n"


def test_a_date_is_midnight_in_a_document_and_a_day_in_a_condition(mailbox):
    day = {"attribute": "sent", "equals": date(2024, 2, 20)}
    assert [hit.id for hit in mailbox.search(day).hits] == ["b"]
    for zone in ["Asia/Tokyo", ZoneInfo("Asia/Tokyo"), timezone(timedelta(minutes=30))]:
        assert mailbox.count(day, time_zone=zone) == 0
    assert mailbox.count(day, time_zone=timezone(-timedelta(minutes=30))) == 1
    assert round_trip(mailbox, "sent", date(2024, 5, 17)) == datetime(2024, 5, 17, tzinfo=UTC)


def test_a_date_before_pythons_first_comes_back_as_text(store):
    assert round_trip(store, "sent", "0000-06-01T00:00:00Z") == "0000-06-01T00:00:00Z"


GRID = np.arange(1, 13, dtype=np.float32).reshape(2, 6)


@pytest.mark.parametrize(
    "vectors",
    [
        GRID[0, :3],
        GRID[0, ::-2],
        GRID[:, ::2],
        np.asfortranarray(GRID[:, :3]),
        GRID[:, ::2].astype(np.float64),
        GRID[0, :3].astype(np.float16),
        GRID[0, :3].astype(">f4"),
        GRID[0, :3].astype(np.int8),
        np.frombuffer(b"\0" + GRID[0, :3].tobytes(), dtype=np.float32, offset=1),
        array("f", [1, 2, 3]),
    ],
)
def test_an_array_is_a_vector_or_one_for_each_row(store, vectors):
    assert round_trip(store, "meaning", vectors) == vectors.tolist()


def test_numpy_scalars_are_values(store):
    sent = np.datetime64("2024-05-17T09:30:00.000001000", "ns")
    document = {"size": np.uint8(7), "price": np.float32(0.5), "unread": np.True_, "meaning": list(GRID[0, :3])}
    store.put({"id": np.str_("a"), "sent": sent, **document})
    assert store.get("a") == {"id": "a", "sent": datetime(2024, 5, 17, 9, 30, 0, 1, tzinfo=UTC), **document}
    assert len(store.search("", limit=np.int64(1), timeout=np.float32(60)).hits) == 1
    assert round_trip(store, "sent", np.array([sent])).microsecond == 1


def test_a_search_by_vector_gives_the_nearest_passage(store):
    passages = [
        {"vector": np.array([1.0, 0, 0]), "span": {"attribute": "body", "start": 0, "end": 5}},
        {"vector": [0, 1, 0], "span": {"attribute": "body", "start": 6, "end": 10}},
    ]
    store.put([{"id": "a", "body": "😀 sow pick", "meaning": passages}, {"id": "b", "meaning": [0, 0, 1]}])
    nearest = store.search("", near={"attribute": "meaning", "vector": np.float32([0, 2, 0])}).hits[0].nearest
    assert nearest == siltstone.Nearest(1, pytest.approx(1), siltstone.Span("body", 0, 6, 10), "pick")


def test_numpy_is_not_needed(run_program):
    printed = run_program("""
        import sys
        sys.modules["numpy"] = None
        import siltstone
        store = siltstone.open(schema={"attributes": {"meaning": {"kind": "vector", "dimension": 2}}})
        store.put({"id": "a", "meaning": (1, 0)})
        print(store.search("", near={"attribute": "meaning", "vector": [1, 1]}).hits[0].document)
    """)
    assert printed == "{'id': 'a', 'meaning': [1.0, 0.0]}\n"


CYCLE = []
CYCLE += [CYCLE, CYCLE]


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("body", "caf\udce9", "lone surrogate"),
        ("body", b"bytes", "not bytes"),
        ("size", 2**64, "64 bits"),
        ("balance", -(2**63) - 1, "64 bits"),
        ("price", Decimal(1), "Decimal"),
        ("label", CYCLE, "contains itself"),
        ("label", iter("xy"), "iterator"),
        ("meaning", {1: 2}, "key must be a str"),
        ("meaning", np.float32([1, 2]), "3"),
        ("meaning", np.zeros((2, 0), np.float32), "3"),
        ("meaning", np.array([1j, 1, 1]), "complex"),
        ("sent", np.datetime64("NaT"), "invalid"),
        ("sent", datetime.max.replace(tzinfo=timezone(timedelta(hours=-1))), "out of range"),
        ("size", np.timedelta64(1, "ns"), "timedelta64"),
        ("unknown", 1, "schema"),
    ],
    ids=lambda it: it.encode("ascii", "ignore").decode() if isinstance(it, str) else "",
)
def test_a_bad_value_is_refused_with_its_place(store, attribute, value, cause):
    with pytest.raises(siltstone.InvalidDocumentError, match=cause) as caught:
        store.put({"id": "a", attribute: value})
    assert (caught.value.id, caught.value.attribute) == ("a", attribute)
    assert store.count() == 0


@pytest.mark.parametrize("documents", [None, "a", 7, [None], [["id", "a"]], {}, {"id": 7}, {"id": "\ud800"}])
def test_what_is_no_document_is_refused(store, documents):
    with pytest.raises(siltstone.InvalidDocumentError):
        store.put(documents)


def test_a_document_may_change_while_it_is_converted(store):
    class Meddler:
        def tolist(self):
            document.clear()
            return 7

    document = {"id": "a", "size": Meddler(), "label": "x"}
    store.put(document)
    assert store.get("a") == {"id": "a", "size": 7, "label": "x"}
