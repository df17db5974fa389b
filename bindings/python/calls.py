"""The Python form of benches/calls.rs, with the same arguments and output. bench.py runs it."""

import json
import statistics
import sys
import time
from pathlib import Path

import siltstone


def main(path: str, key_file: str, query_file: str) -> None:
    queries = Path(query_file).read_text(encoding="utf-8").splitlines()
    with siltstone.open(path, key=Path(key_file).read_bytes(), read_only=True) as store:

        def page(query: str) -> list[str]:
            return [hit.id for hit in store.search(query, limit=20, snippets={"body": 150}).hits]

        hits = [page(query) for query in queries]
        seconds = []
        for query in queries:
            started = time.perf_counter()
            page(query)
            seconds.append(time.perf_counter() - started)
    print(json.dumps({"median_us": statistics.median_high(seconds) * 1e6, "hits": hits}))


if __name__ == "__main__":
    main(*sys.argv[1:])
