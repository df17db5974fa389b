"""An adapter's process, and the spelling of values on its pipes."""

import json
import subprocess
import threading
from pathlib import Path
from typing import Any, Protocol, Self

# Only a call that hangs takes this long.
PATIENCE_SECONDS = 120
FIRST_INEXACT = 2**53


class Failure(Exception):
    """A step did not go as its scenario says."""


class Performer(Protocol):
    """Whatever answers requests: an adapter, or the command line."""

    def ask(self, request: dict[str, Any]) -> dict[str, Any]: ...

    def restart(self) -> None: ...


class Adapter:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program.absolute()
        self.folder = folder
        self.process = self.start()

    def start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen([self.program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=self.folder)

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout
        watchdog = threading.Timer(PATIENCE_SECONDS, self.process.kill)
        watchdog.start()
        try:
            self.process.stdin.write(json.dumps(tag_integers(request)).encode() + b"\n")
            self.process.stdin.flush()
            line = self.process.stdout.readline()
        except BrokenPipeError:
            line = b""
        finally:
            watchdog.cancel()
        if not line:
            raise Failure(f"the adapter hung or ended, with status {self.process.wait()}")
        reply: dict[str, Any] = json.loads(line, object_hook=untag_integer)
        return reply

    def restart(self) -> None:
        self.kill()
        self.process = self.start()

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type:
            self.kill()
            return
        try:
            self.process.communicate(timeout=PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
        if self.process.returncode != 0:
            raise Failure(f"at the end of its input, the adapter hung or failed: status {self.process.returncode}")


def tag_integers(value: Any) -> Any:
    """Keeps a JSON parser that has only floats from rounding large integers."""
    if isinstance(value, dict):
        return {name: tag_integers(member) for name, member in value.items()}
    if isinstance(value, list):
        return [tag_integers(item) for item in value]
    if isinstance(value, int) and abs(value) >= FIRST_INEXACT:
        return {"$int": str(value)}
    return value


def untag_integer(members: dict[str, Any]) -> Any:
    return int(members["$int"]) if "$int" in members else members
