#!/usr/bin/env python3
"""Checks that a store written by any binding, or by the command line, can be read and changed by all of them."""

import argparse
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from adapter import Adapter, Failure, Performer
from command_line import CommandLine
from player import SCENARIOS, Player

CROSSING = SCENARIOS["crossing"]


def play(part: str, performer: Performer, store: Path, secret: dict[str, Any]) -> None:
    options = {"path": str(store)} | secret
    creation = options | {"schema": SCENARIOS["constants"]["schema"]}
    Player(performer, store.parent, {"options": options, "creation": creation}).play(CROSSING[part])


def cross(performers: dict[str, Performer], folder: Path, protection: str) -> int:
    """Returns how many pairs failed."""
    secret = CROSSING["secrets"][protection]
    failed = 0
    for writer_name, writer in performers.items():
        original = Path(tempfile.mkdtemp(dir=folder)) / "original"
        play("write", writer, original, secret)
        for reader_name, reader in performers.items():
            copy = Path(tempfile.mkdtemp(dir=folder)) / "copy"
            shutil.copytree(original, copy)
            try:
                play("read_and_change", reader, copy, secret)
                play("read_the_change", writer, copy, secret)
            except Failure as failure:
                failed += 1
                print(f"FAILED: {protection}, from {writer_name} to {reader_name}\n{failure}\n", flush=True)
    return failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the command line's executable")
    parser.add_argument("adapters", type=Path, nargs="+")
    options = parser.parse_args()

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        performers: dict[str, Performer] = {"the command line": CommandLine(options.program, folder)}
        for program in options.adapters:
            performers[str(program)] = stack.enter_context(Adapter(program, folder))
        failed = sum(cross(performers, folder, protection) for protection in CROSSING["secrets"])
    crossings = len(performers) ** 2 * len(CROSSING["secrets"])
    print(f"{crossings - failed} of {crossings} crossings passed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
