#!/usr/bin/env python3
"""Measures the Python package on real mail, beside tantivy-py and beside the Rust call that it wraps.

    pip install ./bindings/python tantivy
    bindings/python/bench.py MAILS.jsonl [--mails N] [--queries N]

`benches/corpus mail` and `benches/corpus mailbox` make the input. Both engines index and store the subject and
the body with English stems and positions, a sender tag and a time, with their default settings. Only Siltstone
is encrypted. A query is one to three neighbouring words of a subject, all required.
"""

import argparse
import itertools
import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import tantivy

import siltstone

Mail = dict[str, Any]
Search = Callable[[str], object]

PROJECT = Path(__file__).resolve().parents[2]
PAGE = 20
ROUNDS = 5
# The engines cut words differently in places, such as at an apostrophe, so some counts differ a little.
COUNT_TOLERANCE = 0.1
LEAST_AGREEMENT = 0.8
SCHEMA: siltstone.Schema = {
    "attributes": {"subject": "text", "body": "text", "sender": "tag", "sent": "date"},
    "shard_by": "sent",
}


def read_mails(path: Path, most: int | None) -> list[Mail]:
    mails = []
    with path.open(encoding="utf-8") as lines:
        for line in itertools.islice(lines, most):
            record = json.loads(line)
            mail = {name: record[name] for name in ["id", "subject", "body", "sender"]}
            mails.append({**mail, "sent": datetime.fromtimestamp(record["timestamp"], UTC)})
    return sorted(mails, key=lambda mail: mail["sent"])


def make_queries(mails: list[Mail], count: int) -> list[str]:
    chance = random.Random(1)
    queries: list[str] = []
    while len(queries) < count:
        words = re.findall(r"\b[a-z]{2,}\b", chance.choice(mails)["subject"].lower())
        length = chance.randint(1, 3)
        if len(words) >= length:
            start = chance.randint(0, len(words) - length)
            queries.append(" ".join(words[start : start + length]))
    return queries


def index_siltstone(folder: Path, key: bytes, mails: list[Mail]) -> None:
    with siltstone.open(folder, key=key, schema=SCHEMA) as store:
        store.put(mails)
        store.settle()


def index_tantivy(folder: Path, mails: list[Mail]) -> None:
    builder = tantivy.SchemaBuilder()
    for name in ["id", "sender"]:
        builder.add_text_field(name, stored=True, fast=name == "sender", tokenizer_name="raw", index_option="basic")
    for name in ["subject", "body"]:
        builder.add_text_field(name, stored=True, tokenizer_name="en_stem")
    builder.add_date_field("sent", stored=True, indexed=True, fast=True)
    folder.mkdir()
    writer = tantivy.Index(builder.build(), path=str(folder)).writer()
    for mail in mails:
        writer.add_document(tantivy.Document(**mail))
    writer.commit()
    writer.wait_merging_threads()


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def median_microseconds(queries: list[str], *searches: Search) -> list[float]:
    """Each search's median in the second of two passes. The searches take turns, so they meet the same machine."""
    for _ in range(2):
        rows = [[seconds(search, query) for search in searches] for query in queries]
    return [statistics.median(column) * 1e6 for column in zip(*rows, strict=True)]


def report(task: str, unit: str, ours: float, peer: str, theirs: float) -> None:
    print(f"{task}: {ours:.1f} {unit}, {peer} {theirs:.1f} {unit}, ratio {ours / theirs:.2f}", flush=True)


def compare_with_tantivy(store: siltstone.Store, folder: Path, queries: list[str]) -> None:
    index = tantivy.Index.open(str(folder))
    searcher = index.searcher()

    def parse(text: str) -> Any:
        return index.parse_query(text, ["subject", "body"], conjunction_by_default=True)

    def ours(text: str) -> list[Mail]:
        return [hit.document for hit in store.search(text, limit=PAGE).hits]

    def theirs(text: str) -> list[Mail]:
        hits = searcher.search(parse(text), PAGE, count=False).hits
        return [searcher.doc(address).to_dict() for _, address in hits]

    def plain(text: str) -> list[Mail]:
        return [hit.document for hit in store.search(text, limit=PAGE, plain=True, typos=False).hits]

    for task, search in [("Top 20 with documents", ours), ("The same, ranked as tantivy does", plain)]:
        our_median, their_median = median_microseconds(queries, search, theirs)
        report(task, "µs", our_median, "tantivy-py", their_median)

    agreeing = 0
    for text in queries:
        their_result: Any = searcher.search(parse(text), 1)
        our_count = store.count(text, plain=True, typos=False)
        agreeing += abs(our_count - their_result.count) <= COUNT_TOLERANCE * their_result.count
    print(f"Counts of matches agree within {COUNT_TOLERANCE:.0%} for {agreeing} of {len(queries)} queries")
    if agreeing < LEAST_AGREEMENT * len(queries):
        sys.exit("the engines do not match the same mails")


def compare_with_rust(folder: Path, key: bytes, queries: list[str], profile: str) -> None:
    """Both sides run in new processes, since this one's heap is full of mail, and they take turns."""
    (folder / "key").write_text(key.hex())
    (folder / "queries").write_text("".join(f"{text}\n" for text in queries))
    arguments = [str(folder / name) for name in ["siltstone", "key", "queries"]]
    in_rust = ["cargo", "bench", "--quiet", "--profile", profile, "--bench", "calls", "--", *arguments]
    in_python = [sys.executable, str(Path(__file__).resolve().with_name("calls.py")), *arguments]
    our_times = []
    rust_times = []
    for _ in range(ROUNDS):
        ours = json.loads(subprocess.check_output(in_python))
        rust = json.loads(subprocess.check_output(in_rust, cwd=PROJECT))
        if ours["hits"] != rust["hits"]:
            sys.exit("the package and the Rust call give different hits")
        our_times.append(ours["median_us"])
        rust_times.append(rust["median_us"])
    task = "Top 20 with documents and snippets"
    report(task, "µs", statistics.median(our_times), "the Rust call", statistics.median(rust_times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", type=Path, metavar="MAILS.jsonl")
    parser.add_argument("--mails", type=int, help="read only this many")
    parser.add_argument("--queries", type=int, default=1000)
    parser.add_argument("--profile", default="bench", help="cargo's profile for the Rust call, to match the package's")
    options = parser.parse_args()

    mails = read_mails(options.path, options.mails)
    queries = make_queries(mails, options.queries)
    key = siltstone.generate_key()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        ours = seconds(index_siltstone, folder / "siltstone", key, mails)
        theirs = seconds(index_tantivy, folder / "tantivy", mails)
        report(f"Indexing {len(mails):,} mails", "s", ours, "tantivy-py", theirs)
        with siltstone.open(folder / "siltstone", key=key) as store:
            compare_with_tantivy(store, folder / "tantivy", queries)
        compare_with_rust(folder, key, queries, options.profile)


if __name__ == "__main__":
    main()
