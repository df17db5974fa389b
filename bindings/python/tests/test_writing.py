"""Transactions, and the calls that are one."""

import itertools
from datetime import UTC, datetime

import pytest

import siltstone


def ids(store):
    return sorted(document["id"] for document in store.documents())


def test_a_block_commits_when_it_ends(mailbox):
    with mailbox.transaction() as transaction:
        transaction.put({"id": "d"})
        transaction.delete("a")
        transaction.set_meta("cursor", "7")
        assert transaction.update(iter(["b", "missing"]), set={"label": None}, add={"size": 1}) == 1
        assert transaction.update_matching("invoice", remove={"label": "work"}, time_zone=UTC) == 1
        assert (ids(mailbox), transaction.generation) == (["a", "b", "c"], None)
    assert (ids(mailbox), mailbox.meta_entries()) == (["b", "c", "d"], {"cursor": "7"})
    assert (mailbox.count("label:*"), mailbox.count("size:1")) == (0, 1)
    assert transaction.generation == mailbox.stats().generation
    with pytest.raises(siltstone.ClosedError):
        transaction.put({"id": "e"})


def test_a_block_that_raises_aborts(store):
    with pytest.raises(KeyboardInterrupt), store.transaction() as transaction:
        transaction.put({"id": "a"})
        raise KeyboardInterrupt
    store.put({"id": "b"})
    assert ids(store) == ["b"]


def test_a_block_may_end_its_transaction_itself(store):
    with store.transaction() as transaction:
        transaction.put({"id": "a"})
        transaction.abort()
    with store.transaction() as transaction:
        transaction.put({"id": "b"})
        assert transaction.commit() == transaction.generation
    assert ids(store) == ["b"]


def test_a_block_whose_store_was_closed_does_not_pass_for_committed(store):
    with pytest.raises(siltstone.ClosedError), store.transaction() as transaction:
        transaction.put({"id": "a"})
        store.close()


def test_a_forgotten_transaction_aborts(store):
    store.transaction().put({"id": "a"})
    store.put({"id": "b"})
    assert ids(store) == ["b"]


def test_a_write_to_the_store_inside_a_block_is_an_error_and_no_deadlock(store):
    with store.transaction(), pytest.raises(siltstone.LockedError, match="transaction"):
        store.put({"id": "a"})


@pytest.mark.parametrize("bad", [object(), "not a number"], ids=type)
def test_documents_before_a_refused_one_stay_only_in_a_transaction(store, bad):
    documents = [{"id": "a"}, {"id": "b", "size": bad}, {"id": "c"}]
    with pytest.raises(siltstone.InvalidDocumentError):
        store.put(documents)
    assert ids(store) == []
    with store.transaction() as transaction, pytest.raises(siltstone.InvalidDocumentError):
        transaction.put(documents)
    assert ids(store) == ["a"]


def test_an_error_of_the_iterable_is_passed_on(store):
    with pytest.raises(ZeroDivisionError):
        store.put({"id": str(1 / number)} for number in [1, 0])
    assert ids(store) == []


def test_an_iterable_is_not_read_whole(store):
    documents = ({"id": str(number), "size": "bad", "body": "x" * 10_000} for number in range(1000))
    with pytest.raises(siltstone.InvalidDocumentError):
        store.put(documents)
    assert len(list(documents)) > 800


def test_a_generator_may_reuse_its_dict_across_batches(store):
    def documents():
        document = {"label": "x" * 4000}
        for number in range(600):
            document["id"] = str(number)
            yield document

    store.put(documents())
    assert store.count() == 600


def test_a_checkpoint_from_a_generator_covers_all_that_it_yielded(store):
    def documents(transaction):
        yield {"id": "a"}
        transaction.checkpoint("after a")
        yield {"id": "b"}
        raise ConnectionError

    with pytest.raises(ConnectionError), store.transaction() as transaction:
        transaction.put(documents(transaction))
    assert (ids(store), store.stats().pending.note) == ([], "after a")
    with store.resume() as transaction:
        transaction.put({"id": "c"})
    assert (ids(store), store.stats().pending) == (["a", "c"], None)


def test_a_cancel_ends_an_endless_import(store):
    cancel = siltstone.Cancel()

    def documents():
        for number in itertools.count():
            if number == 10:
                cancel.cancel()
            yield {"id": str(number)}
            assert number < 10

    with pytest.raises(siltstone.CancelledError):
        store.put(documents(), cancel=cancel)
    assert ids(store) == []


def test_a_cancelled_transaction_does_not_commit_when_its_block_ends(store):
    cancel = siltstone.Cancel()
    with pytest.raises(siltstone.CancelledError), store.transaction(cancel=cancel) as transaction:
        transaction.put({"id": "a"})
        cancel.cancel()
    assert ids(store) == []


def test_a_transaction_that_has_lost_a_batch_is_over(store):
    cancel = siltstone.Cancel()

    def documents():
        yield {"id": "a"}
        cancel.cancel()

    transaction = store.transaction(cancel=cancel)
    with pytest.raises(siltstone.CancelledError):
        transaction.put(documents())
    with pytest.raises(siltstone.ClosedError):
        transaction.checkpoint("after a")


@pytest.mark.parametrize(
    "change",
    [
        lambda it: it.delete(None),
        lambda it: it.delete({"id": "b", "a": 1}),
        lambda it: it.delete_matching(None),
        lambda it: it.delete_matching(""),
        lambda it: it.delete_matching({"all": True, "filter": None}),
        lambda it: it.delete_range(gt=None, lt=datetime(2030, 1, 1, tzinfo=UTC)),
        lambda it: it.delete_range(),
        lambda it: it.update(None, set={"size": 1}),
        lambda it: it.update("a"),
        lambda it: it.update("a", query="*", set={"size": 1}),
        lambda it: it.update_matching(None, set={"size": 1}),
        lambda it: it.set_meta("cursor", None),
        lambda it: it.checkpoint(None),
    ],
)
def test_a_missing_argument_is_refused_and_changes_nothing(change):
    with siltstone.open(schema={"attributes": {"sent": "date", "size": "integer"}, "shard_by": "sent"}) as store:
        document = {"id": "a", "sent": datetime(2024, 1, 1, tzinfo=UTC)}
        store.put(document)
        with store.transaction() as transaction, pytest.raises(siltstone.Error):
            change(transaction)
        assert store.get("a") == document
