import subprocess
import sys
import textwrap
from datetime import UTC, datetime

import pytest

import siltstone

SCHEMA = {
    "attributes": {
        "body": "text",
        "label": "tag",
        "sent": "date",
        "size": "integer",
        "balance": "signed",
        "price": "float",
        "unread": "boolean",
        "meaning": {"kind": "vector", "dimension": 3},
    }
}


@pytest.fixture
def store():
    with siltstone.open(schema=SCHEMA) as store:
        yield store


@pytest.fixture
def mailbox(store):
    store.put(
        [
            {"id": "a", "body": "Ripe tomatoes", "label": ["food", "red"], "sent": datetime(2024, 1, 10, tzinfo=UTC)},
            {"id": "b", "body": "Tomato soup", "label": "food", "sent": datetime(2024, 2, 20, 23, 30, tzinfo=UTC)},
            {"id": "c", "body": "An overdue invoice", "label": "work", "sent": datetime(2024, 3, 10, tzinfo=UTC)},
        ]
    )
    return store


@pytest.fixture
def run_program(tmp_path):
    """Runs a program in a process of its own, which must end cleanly, and returns what it printed."""

    def run(source):
        command = [sys.executable, "-c", textwrap.dedent(source)]
        # The limit only ends a program that hangs.
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run
