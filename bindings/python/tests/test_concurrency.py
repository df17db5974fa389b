"""Threads, signals, forks and the end of the process."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import siltstone

unix = pytest.mark.skipif(os.name != "posix", reason="needs fork or signals")

# With so long a switch interval, another thread runs only when the main one lets go of the GIL. So the action
# of `during_next_call` is sure to come while a call is in the library, and the tests do not depend on time.
PRELUDE = """
        import os, signal, sys, threading, siltstone
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.setswitchinterval(1000)
        store = siltstone.open("store", schema={"attributes": {"body": "text"}})
        store.put({"id": "a", "body": "tomato"})

        def during_next_call(action):
            gate = threading.Lock()
            gate.acquire()
            threading.Thread(target=lambda: gate.acquire() and action()).start()
            gate.release()

        def hold_the_turn():
            held = []
            holder = threading.Thread(target=lambda: held.append(store.transaction()))
            holder.start()
            holder.join()
            return held[0]

        def ctrl_c():
            # `raise_signal` would let go of the GIL.
            signal.pthread_kill(threading.get_ident(), signal.SIGINT)
"""


def test_threads_share_a_store(store):
    def work(thread):
        for number in range(10):
            with store.transaction() as transaction:
                transaction.put({"id": f"{thread}/{number}/{half}", "body": "tomato"} for half in range(2))
            assert store.count("tomato") % 2 == 0

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert store.count() == 80


def test_a_cancelled_token_stops_each_long_call(mailbox, tmp_path):
    cancel = siltstone.Cancel()
    assert mailbox.count("tomato", cancel=cancel) == 2
    assert not cancel.cancelled
    cancel.cancel()
    for call, argument in [("search", "tomato"), ("count", "tomato"), ("complete", "to"), ("backup", tmp_path)]:
        with pytest.raises(siltstone.CancelledError):
            getattr(mailbox, call)(argument, cancel=cancel)
    with pytest.raises(siltstone.CancelledError):
        mailbox.verify(cancel=cancel)


def test_another_thread_cancels_a_waiting_write(run_program):
    program = """
        other = hold_the_turn()
        cancel = siltstone.Cancel()
        during_next_call(cancel.cancel)
        try:
            store.delete("a", cancel=cancel)
        except siltstone.CancelledError:
            print(store.count())
    """
    assert run_program(PRELUDE + program) == "1\n"


@unix
def test_ctrl_c_ends_a_call_that_would_never_return(run_program):
    program = """
        other = hold_the_turn()
        during_next_call(ctrl_c)
        try:
            store.delete("a")
        except KeyboardInterrupt as error:
            print(error.__context__)
        other.abort()
        store.put({"id": "b"})
        try:
            ctrl_c()
        except KeyboardInterrupt:
            print(store.count())
    """
    assert run_program(PRELUDE + program) == "None\n2\n"


@unix
@pytest.mark.parametrize(
    "call",
    [
        'store.search("tomato", cancel=cancel)',
        "store.verify(cancel=cancel)",
        'store.backup("copy", cancel=cancel)',
        'transaction.put([{"id": "b"}])',
    ],
)
def test_ctrl_c_cancels_the_running_call(run_program, call):
    program = f"""
        cancel = siltstone.Cancel()
        transaction = store.transaction(cancel=cancel)
        {call}
        during_next_call(ctrl_c)
        try:
            while True:
                {call}
        except KeyboardInterrupt:
            print(cancel.cancelled)
    """
    assert run_program(PRELUDE + program) == "True\n"


@unix
def test_the_apps_own_handler_of_ctrl_c_lets_a_call_finish(run_program):
    program = """
        signal.signal(signal.SIGINT, lambda *_: print("handled"))
        other = hold_the_turn()
        during_next_call(lambda: (ctrl_c(), other.abort()))
        store.delete("a")
        print(store.count())
    """
    assert run_program(PRELUDE + program) == "handled\n0\n"


def test_a_process_ends_with_a_store_in_use(run_program, tmp_path):
    program = """
        def forever(call):
            while True:
                call()

        transaction = store.transaction()
        transaction.put({"id": "uncommitted"})
        for call in [lambda: store.search("tomato"), store.compact]:
            threading.Thread(target=forever, args=[call], daemon=True).start()
    """
    run_program(PRELUDE + program)
    with siltstone.open(tmp_path / "store") as store:
        store.verify()
        assert [document["id"] for document in store.documents()] == ["a"]


@unix
@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_forked_child_opens_the_store_again_and_leaves_the_parents_alone(run_program, in_transaction):
    program = f"""
        import contextlib, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        with store, store.transaction() if {in_transaction} else contextlib.nullcontext(store) as writer:
            writer.put({{"id": "b"}})
            if os.fork() == 0:
                try:
                    writer.put({{"id": "from the child"}})
                except siltstone.ClosedError:
                    print(siltstone.open("store").count("tomato"))
                sys.exit()
            assert os.wait()[1] == 0
            try:
                siltstone.open("store").delete("a")
            except siltstone.LockedError:
                writer.put({{"id": "c"}})
        store = siltstone.open("store")
        store.verify()
        print(*sorted(document["id"] for document in store.documents()))
    """
    assert run_program(PRELUDE + program) == "1\na b c\n"
