"""Opening, keys, maintenance and errors."""

import copy
import math
import os
import pickle
import sys
from datetime import UTC, timedelta

import pytest

import siltstone

SCHEMA = {"attributes": {"body": "text"}}


@pytest.mark.parametrize("secret", ["key", "passphrase"])
def test_a_secret_of_none_is_refused(tmp_path, secret):
    with pytest.raises(siltstone.InvalidArgumentError, match=secret):
        siltstone.open(tmp_path / "store", schema=SCHEMA, **{secret: None})
    assert not (tmp_path / "store").exists()
    with siltstone.open(tmp_path, schema=SCHEMA, key=siltstone.generate_key()) as store:
        for change in [store.rekey, store.rotate_key]:
            with pytest.raises(siltstone.InvalidArgumentError, match=secret):
                change(**{secret: None})


@pytest.mark.parametrize(
    "secret",
    [{"key": "73737373"}, {"key": b"73737373"}, {"key": 73737373}, {"passphrase": 73737373}, {"kye": "73737373"}],
    ids=str,
)
def test_a_bad_secret_is_not_quoted(secret):
    with pytest.raises(siltstone.InvalidArgumentError) as caught:
        siltstone.open(schema=SCHEMA, **secret)
    assert "7373" not in repr(caught.value)


def test_a_key_is_bytes_or_hexadecimal(tmp_path):
    key = siltstone.generate_key()
    siltstone.open(tmp_path, schema=SCHEMA, key=key).close()
    for same in [bytearray(key), key.hex()]:
        with siltstone.open(tmp_path, key=same) as store:
            assert store.stats().encrypted
    assert repr(store) == f"<siltstone.Store in {str(tmp_path)!r}, closed>"
    with pytest.raises(siltstone.WrongKeyError):
        siltstone.open(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_path_need_not_be_utf8(tmp_path):
    with siltstone.open(tmp_path / "caf\udce9", schema=SCHEMA) as store:
        store.put({"id": "a"})
        assert store.backup(os.fsencode(tmp_path) + b"/\xff").files_copied > 0
    siltstone.destroy(os.fsencode(tmp_path) + b"/caf\xe9")
    with siltstone.open(f"{tmp_path}/\udcff") as backup:
        assert backup.count() == 1
    with pytest.raises(siltstone.NotFoundError):
        siltstone.open(tmp_path / "caf\udce9")


@pytest.mark.parametrize("path", [7, "", "a\0b", "\ud800"], ids=ascii)
def test_a_bad_path_is_refused(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(siltstone.Error):
        siltstone.open(path, schema=SCHEMA)


def test_every_option_of_open_is_taken(tmp_path):
    sizes = {"cache_bytes": 1 << 20, "memory_budget": 32 << 20, "shard_limit": 64 << 20}
    times = {"lock_timeout": 0.5, "erase_within": timedelta(hours=1)}
    with siltstone.open(tmp_path, schema=SCHEMA, buffered=True, sync=False, keep_latest=3, **sizes, **times) as store:
        store.put({"id": "a"})
        stats = store.stats()
        assert (stats.cache.capacity, stats.shard_limit) == (1 << 20, 64 << 20)
        schema = store.schema()
    with siltstone.open(tmp_path, schema=schema, erase_within=math.inf) as store:
        store.put({"id": "b"})
    with siltstone.open(tmp_path, read_only=True) as store, pytest.raises(siltstone.ReadOnlyError):
        store.delete("a")


def test_maintenance_gives_objects(mailbox):
    generation = mailbox.create_snapshot("before")
    mailbox.delete(["a", "b"])
    mailbox.flush()
    mailbox.settle()
    [snapshot] = mailbox.snapshots()
    assert (snapshot.name, snapshot.generation, snapshot.time.tzinfo) == ("before", generation, UTC)
    assert mailbox.history()[-1].generation > generation
    assert mailbox.purge() == siltstone.Purged(snapshots=["before"], pending=False)
    assert mailbox.upgrade() == siltstone.Upgraded(upgraded=[], index_only=[])
    [shard] = mailbox.stats(at="before").shard_list
    assert (shard.from_, shard.documents) == (None, 3)


def test_a_store_that_is_let_go_of_releases_its_lock(tmp_path):
    siltstone.open(tmp_path, schema=SCHEMA).put({"id": "a"})
    with siltstone.open(tmp_path).transaction() as transaction:
        transaction.put({"id": "b"})
    assert siltstone.open(tmp_path).count() == 2


def test_the_lock_can_be_taken_at_once(tmp_path):
    with siltstone.open(tmp_path, schema=SCHEMA, lock=True), pytest.raises(siltstone.LockedError):
        siltstone.open(tmp_path, lock=True)


def test_a_store_cannot_be_copied(store):
    with pytest.raises(TypeError, match="open the store again"):
        copy.copy(store)


def test_a_use_after_close_is_an_error(mailbox):
    documents = mailbox.documents()
    mailbox.close()
    mailbox.close()
    assert mailbox.closed
    for use in [mailbox.count, mailbox.transaction, lambda: mailbox.put({"id": "a"}), lambda: next(documents)]:
        with pytest.raises(siltstone.ClosedError):
            use()


def test_errors_can_cross_between_processes(mailbox):
    for fail in [lambda: mailbox.put({"id": "a", "size": "x"}), lambda: mailbox.search("tomato", timeout=0)]:
        with pytest.raises(siltstone.Error) as caught:
            fail()
        unpickled = pickle.loads(pickle.dumps(caught.value))
        assert (repr(unpickled), vars(unpickled)) == (repr(caught.value), vars(caught.value))


def test_a_path_that_failed_to_load_is_no_store_in_memory():
    with pytest.raises(siltstone.InvalidArgumentError, match="path"):
        siltstone.open(None, schema={"attributes": {"body": "text"}})
