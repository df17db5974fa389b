"""A user's program, for mypy alone. Under `--strict`, an ignored error that does not occur is an error itself."""

from datetime import datetime, timedelta
from typing import Any, TypedDict, assert_type

import siltstone


class Mail(TypedDict):
    id: str
    sent: datetime


def right(store: siltstone.Store, mails: list[Mail], allowed: set[str]) -> None:
    assert_type(store.put(mails[0]), int)
    store.put(mail for mail in mails)
    query: siltstone.Query = {"and": [{"word": "tomato"}, {"not": {"attribute": "sent", "lt": mails[0]["sent"]}}]}
    page = store.search(query, ids=allowed, timeout=timedelta(seconds=1), sort=["label", {"attribute": "sent"}])
    assert_type(page.hits[0].snippets["body"].highlights[0].start, int)
    assert_type(store.search("", after=page.next).total, int | None)
    assert_type(store.get("a"), dict[str, Any] | None)
    with siltstone.open(schema=store.schema()) as copy, copy.transaction() as transaction:
        transaction.put(store.documents())
        assert_type(transaction.update_matching("sent:..1y", set={"old": True}, time_zone="local"), int)


def wrong(store: siltstone.Store, key: bytes | None) -> None:
    siltstone.open("mail.silt", key=key)  # type: ignore[arg-type]
    siltstone.open(schema={"attributes": {"body": "txet"}})  # type: ignore[arg-type]
    store.search("tomato", limt=5)  # type: ignore[call-arg]
    store.search("tomato", filter=None)  # type: ignore[arg-type]
    store.search({"word": 7})  # type: ignore[arg-type]
    print(store.search("tomato").hits[0].name)  # type: ignore[attr-defined]
