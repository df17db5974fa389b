"""Searches, their options and their results."""

import pickle
from datetime import UTC, datetime, timedelta

import pytest

import siltstone


def ids(page):
    return [hit.id for hit in page.hits]


def test_what_was_not_asked_for_is_empty(mailbox):
    page = mailbox.search("soup", ids_only=True)
    assert page == siltstone.Page(hits=[siltstone.Hit("b", page.hits[0].score)], generation=page.generation)


def test_every_part_of_a_page_is_an_object_that_can_be_pickled(mailbox):
    extras = {"total": True, "highlights": True, "explain": True, "snippets": {"body": 50}, "group": "sent"}
    page = mailbox.search("soup", facets=["label"], facet_limit=1, **extras)
    [hit] = page.hits
    assert (page.total, page.distinct, hit.group_size) == (1, {"label": 1}, 1)
    assert page.facets == {"label": [siltstone.FacetCount("food", 1)]}
    assert hit.highlights == [siltstone.Span("body", 0, 7, 11)]
    assert hit.snippets == {"body": siltstone.Snippet("Tomato soup", [siltstone.Stretch(7, 11)], False, False)}
    assert hit.explanation.details[0].description
    assert pickle.loads(pickle.dumps(page)) == page


def test_a_hits_repr_is_short(store):
    store.put({"id": "a", "body": "tomato " * 1000})
    shown = repr(store.search("tomato").hits[0])
    assert shown.startswith("Hit(id='a', score=")
    assert "tomato" in shown
    assert "snippets" not in shown
    assert len(shown) < 200


def test_offsets_index_the_string(store):
    body = "𝒜 😀 naïve walrus"
    store.put({"id": "a", "body": body})
    [hit] = store.search("walrus", highlights=True, snippets={"body": 50}).hits
    assert [body[span.start : span.end] for span in hit.highlights] == ["walrus"]
    snippet = hit.snippets["body"]
    assert [snippet.text[it.start : it.end] for it in snippet.highlights] == ["walrus"]
    typed = "😀é size:large"
    assert typed[store.search(typed).read_as_text[0].position :] == "size:large"
    with store.transaction() as transaction:
        for refuse in [lambda query: store.search(query, strict=True), transaction.delete_matching]:
            with pytest.raises(siltstone.InvalidQueryError, match="at index 3") as caught:
                refuse('😀é "open')
            assert caught.value.position == 3


def test_a_cursor_starts_as_none(mailbox):
    first = mailbox.search("", sort="sent:desc", limit=2, after=None)
    second = mailbox.search("", sort=[{"attribute": "sent", "descending": True}], limit=2, after=first.next)
    assert (ids(first), ids(second), second.next) == (["c", "b"], ["a"], None)


def test_a_half_life_is_a_timedelta_or_seconds(mailbox):
    def scores(recent):
        page = mailbox.search("tomato", recent=recent, now=datetime(2024, 3, 1, tzinfo=UTC))
        return [hit.score for hit in page.hits]

    assert scores("sent") == scores({"attribute": "sent", "half_life": timedelta(days=30)})
    assert scores("sent") == scores({"attribute": "sent", "half_life": 30 * 86_400})
    assert scores("sent") != scores({"attribute": "sent", "half_life": timedelta(days=1)})


def test_limits_raise_their_errors(mailbox):
    with pytest.raises(TimeoutError):
        mailbox.search("tomato", timeout=0)
    with pytest.raises(siltstone.OverBudgetError):
        mailbox.search("tomato", memory_budget=1)
    assert mailbox.count("tomato", timeout=timedelta.max) == mailbox.count("tomato", timeout=10**400) == 2


@pytest.mark.parametrize("make", [list, set, iter, siltstone.IdSet, lambda ids: ids[0]])
def test_ids_confine_a_search(mailbox, make):
    assert ids(mailbox.search("tomato", ids=make(["b", "c"]))) == ["b"]
    assert mailbox.count("tomato", ids=make(["b", "c"])) == 1
    assert mailbox.complete("toma", ids=make(["b", "c"])) == [siltstone.Completion("Tomato", 1, "tomato")]


def test_no_ids_match_nothing(mailbox):
    assert mailbox.count(ids=[]) == mailbox.count(ids=siltstone.IdSet([])) == 0
    assert len(siltstone.IdSet(["a", "a", "b"])) == 2
    with pytest.raises(siltstone.InvalidArgumentError, match="must be a str, not int"):
        siltstone.IdSet([1])


@pytest.mark.parametrize(
    "options",
    [
        {"filter": None},
        {"ids": None},
        {"ids": {"id": "a"}},
        {"limt": 1},
        {"limit": -1},
        {"limit": "1"},
        {"timeout": -1},
        {"timeout": float("nan")},
        {"timeout": "1"},
        {"cancel": True},
        {"time_zone": "Atlantis"},
    ],
    ids=str,
)
def test_a_bad_option_is_refused(mailbox, options):
    with pytest.raises((siltstone.InvalidArgumentError, siltstone.InvalidQueryError)):
        mailbox.search("tomato", **options)


def nested(levels):
    query = {"word": "tomato"}
    for _ in range(levels):
        query = {"and": [query]}
    return query


@pytest.mark.parametrize("query", [None, 7, "\ud800", {"word": None}, {"word": object()}, nested(100)], ids=type)
def test_a_bad_query_is_refused(mailbox, query):
    with pytest.raises(siltstone.InvalidQueryError):
        mailbox.search(query)


def test_a_deep_query_is_not_refused_before_the_librarys_limit(mailbox):
    assert mailbox.count(nested(60)) == 2


def test_documents_goes_past_a_page(store):
    store.put({"id": str(number), "size": number} for number in range(2500))
    assert sorted(document["size"] for document in store.documents()) == list(range(2500))
    assert list(next(store.documents(select=[]))) == ["id"]
