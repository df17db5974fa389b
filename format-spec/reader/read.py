"""Reads a Siltstone store, using nothing but the format's specification.

For a passphrase, set SILTSTONE_PASSPHRASE. Exit codes: 0 done, 2 bad usage, 3 wrong or missing key,
4 damaged, 1 other.
"""

import argparse
import json
import os
import sys
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path

from errors import Refused, WrongKey
from fields import Value, Vector
from keys import UserKey
from manifest import Kind
from postings import Posting
from store import Store

POSTINGS = """List a term's postings in the live documents, one line of JSON each. TERM is looked up as it is given, so
it must be folded and stemmed already. Documents in the log have no postings on disk, and this reader has no analyser:
they are left out, and named on standard error."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("store", type=Path, metavar="STORE", help="a store's folder, or a browser's three files")
    common.add_argument("--key-file", type=Path, metavar="FILE", help="32 raw bytes or 64 hex digits")
    commands = parser.add_subparsers(dest="command", required=True)
    check = commands.add_parser("check", parents=[common], help="test every checksum and tag")
    check.set_defaults(snapshot=None)
    documents = commands.add_parser("documents", parents=[common], help="list the live documents' stored values")
    meta = commands.add_parser("meta", parents=[common], help="print the app's values as one JSON object")
    postings = commands.add_parser("postings", parents=[common], help="list a term's postings", description=POSTINGS)
    postings.add_argument("attribute", metavar="ATTRIBUTE")
    postings.add_argument("term", metavar="TERM")
    postings.add_argument("--as-written", action="store_true", help="TERM is a folded word, not a stem")
    for command in (documents, meta, postings):
        command.add_argument("--snapshot", metavar="NAME", help="read a snapshot instead of the current state")
    return parser


def _user_key(path: Path | None) -> UserKey:
    if path is None:
        return os.environ.get("SILTSTONE_PASSPHRASE") or None
    key = path.read_bytes()
    try:
        key = key if len(key) == 32 else bytes.fromhex(key.decode())
    except ValueError:
        key = b""
    if len(key) != 32:
        raise WrongKey(f"{path} holds neither 32 bytes nor 64 hex digits")
    return key


def _json(value: Value, kind: Kind) -> object:
    if isinstance(value, Vector):
        return {"vector": value.numbers, "span": asdict(value.span)} if value.span else value.numbers
    if kind == Kind.DATE and isinstance(value, int):
        try:
            return (datetime(1970, 1, 1) + timedelta(microseconds=value)).isoformat() + "Z"
        except OverflowError:  # Outside the years 1 to 9999, the microseconds stand for themselves.
            return value
    return value


def _documents(store: Store) -> None:
    for name, fields in store.documents():
        line: dict[str, object] = {"id": name}
        for number, values in fields.items():
            attribute = store.schema[number]
            shown = [_json(value, attribute.kind) for value in values]
            line[attribute.name] = shown[0] if len(shown) == 1 else shown
        print(json.dumps(line))


def posting_line(name: str, posting: Posting, as_written: bool = False) -> dict[str, object]:
    """Only some words as written have positions, through an alias, so they are shown for none."""
    positions = {} if as_written or posting.positions is None else {"positions": posting.positions}
    return {"id": name, "frequency": posting.frequency, **positions}


def _postings(store: Store, attribute: str, term: str, as_written: bool) -> None:
    for name, posting in store.postings(attribute, term, as_written):
        print(json.dumps(posting_line(name, posting, as_written)))
    if logged := store.logged():
        print(f"not searched, since they are in the log: {json.dumps(list(logged))}", file=sys.stderr)


def main(arguments: list[str]) -> int:
    given = _parser().parse_args(arguments)
    try:
        store = Store(given.store, _user_key(given.key_file), given.snapshot)
        if given.command == "check":
            print(f"sound: the manifest, its {store.check()} files, and {sum(1 for _ in store.documents())} documents")
        elif given.command == "documents":
            _documents(store)
        elif given.command == "meta":
            print(json.dumps(store.meta, sort_keys=True))
        else:
            _postings(store, given.attribute, given.term, given.as_written)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Refused, OSError) as error:
        print(f"read.py: {error}", file=sys.stderr)
        return error.code if isinstance(error, Refused) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
