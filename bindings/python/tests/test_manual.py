"""The examples in the manual run, and they and a sample program pass a strict type check."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import siltstone

TESTS = Path(__file__).parent
PAGES = [TESTS.parent / "README.md", TESTS.parents[2] / "docs/python.md", TESTS.parents[2] / "README.md"]


def examples(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))


def test_the_examples_run(run_program):
    for number, page in enumerate(PAGES):
        assert "siltstone.open" in examples(page)
        run_program(f"import os\nos.mkdir('{number}')\nos.chdir('{number}')\n{examples(page)}")
    assert doctest.testmod(siltstone) == (0, 2)


def test_the_examples_and_the_sample_are_well_typed(tmp_path):
    programs = [TESTS / "typed_sample.py"]
    for page in PAGES:
        programs.append(tmp_path / f"examples_{len(programs)}.py")
        programs[-1].write_text(examples(page), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", *programs]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout
