#!/usr/bin/env python3
"""Runs every scenario against one binding's adapter."""

import argparse
import sys
import tempfile
from pathlib import Path

from adapter import Adapter, Failure
from player import SCENARIOS, Player


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("adapter", type=Path)
    parser.add_argument("--only", default="", metavar="WORD", help="run the scenarios with this in their names")
    options = parser.parse_args()

    chosen = {name: steps for name, steps in SCENARIOS["scenarios"].items() if options.only in name}
    if not chosen:
        parser.error(f"no scenario has {options.only!r} in its name")
    failed = 0
    for name, steps in chosen.items():
        try:
            with tempfile.TemporaryDirectory() as folder, Adapter(options.adapter, Path(folder)) as adapter:
                Player(adapter, Path(folder)).play(steps)
        except Failure as failure:
            failed += 1
            print(f"FAILED: {name}\n{failure}\n", flush=True)
    print(f"{len(chosen) - failed} of {len(chosen)} scenarios passed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
