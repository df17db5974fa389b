#!/usr/bin/env python3
"""Times a page of results through C and through Rust (benches/calls.rs), and checks that the hits are equal."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PAGE = {"limit": 20, "snippets": {"body": 150}, "total": False, "highlights": False}
ROUNDS = 5


def build_c(folder: Path, profile: str) -> Path:
    program = folder / "bench"
    subprocess.run([HERE / "package", folder, profile], check=True)
    flags = [f"-I{folder}/include", f"-L{folder}/lib", f"-Wl,-rpath,{folder}/lib", "-lsiltstone"]
    subprocess.run(["cc", "-O2", HERE / "bench.c", *flags, "-o", program], check=True)
    return program


def time_c(program: Path, store: Path, key_file: Path, queries: list[str]) -> dict[str, Any]:
    """The first pass fills the cache, and the second is timed."""
    requests = "".join(json.dumps({"query": query} | PAGE) + "\n" for query in queries)
    # A file, since a process that read from a pipe would compete with the searches.
    with tempfile.TemporaryFile() as output:
        subprocess.run([program, store, key_file], input=requests.encode() * 2, stdout=output, check=True)
        output.seek(0)
        lines = [line.split(b" ", 1) for line in output][len(queries) :]
    return {
        "median_us": statistics.median_high(float(micros) for micros, _ in lines),
        "hits": [[hit["id"] for hit in json.loads(reply)["hits"]] for _, reply in lines],
    }


def time_rust(profile: str, *arguments: Path) -> Any:
    command = ["cargo", "bench", "--quiet", "--locked", "--profile", profile, "--bench", "calls", "--"]
    return json.loads(subprocess.check_output([*command, *arguments], cwd=HERE.parent.parent))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("store", "key_file", "queries"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--profile", default="release", help="cargo's profile, for both sides")
    options = parser.parse_args()
    queries = options.queries.read_text(encoding="utf-8").splitlines()

    rust_times = []
    c_times = []
    with tempfile.TemporaryDirectory() as folder:
        program = build_c(Path(folder), options.profile)
        # The two take turns, so that a busy moment does not fall on one alone.
        for _ in range(ROUNDS):
            rust = time_rust(options.profile, options.store, options.key_file, options.queries)
            c = time_c(program, options.store, options.key_file, queries)
            if c["hits"] != rust["hits"]:
                sys.exit("C and Rust found different hits")
            rust_times.append(rust["median_us"])
            c_times.append(c["median_us"])
    rust_us = statistics.median(rust_times)
    c_us = statistics.median(c_times)
    print(f"{len(queries)} queries: Rust {rust_us:.0f} µs, C {c_us:.0f} µs, ratio {c_us / rust_us:.2f}")


if __name__ == "__main__":
    main()
