"""Plays steps, and compares the replies with their patterns."""

import json
import math
from datetime import datetime
from pathlib import Path
from typing import Any

from adapter import Failure, Performer

SCENARIOS: dict[str, Any] = json.loads(Path(__file__).with_name("scenarios.json").read_text(encoding="utf-8"))

EXPECTATIONS = {"ok", "error", "may_fail"}
ENCODINGS = {"utf8": "utf-8", "utf16": "utf-16-le", "code_points": "utf-32-le"}


class Player:
    def __init__(self, performer: Performer, folder: Path, variables: dict[str, Any] | None = None) -> None:
        self.performer = performer
        self.folder = folder
        self.variables = SCENARIOS["constants"] | (variables or {})
        description = performer.ask({"call": "describe", "store": "main", "args": {}})["ok"]
        self.encoding = ENCODINGS[description["offsets"]]
        self.has_dates = description["dates"] == "typed"

    def play(self, steps: list[dict[str, Any]]) -> None:
        for number, step in enumerate(steps, 1):
            try:
                self.take(self.fill(step))
            except Failure as failure:
                raise Failure(f"step {number}: {json.dumps(step, ensure_ascii=False)}\n{failure}") from None

    def take(self, step: dict[str, Any]) -> None:
        if "include" in step:
            self.play(SCENARIOS["fragments"][step["include"]])
        elif "damage" in step:
            damage_segments(Path(step["damage"]))
        elif "kill" in step:
            self.performer.restart()
        else:
            self.call(step)

    def call(self, step: dict[str, Any]) -> None:
        request = {"store": "main", "args": {}} | {name: step[name] for name in step.keys() - EXPECTATIONS}
        reply = self.performer.ask(request)
        if step.get("may_fail"):
            return
        outcome = "error" if "error" in step else "ok"
        try:
            if ("error" in reply) != (outcome == "error"):
                raise Failure(f"expected {outcome}")
            self.add_substrings(request, reply)
            if outcome in step:
                self.match(step[outcome], reply.get(outcome), outcome)
        except Failure as failure:
            raise Failure(f"{failure}\nthe reply: {json.dumps(reply, ensure_ascii=False)}") from None

    def fill(self, value: Any) -> Any:
        """Replaces the forms that stand for a value."""
        match value:
            case {"$var": name}:
                return self.variables[name]
            case {"$path": name}:
                return str(self.folder / name)
            case {"$countdown": start}:
                return [{"id": str(size), "size": size} for size in range(start, 0, -1)]
            case dict():
                return {name: self.fill(member) for name, member in value.items()}
            case list():
                return [self.fill(item) for item in value]
        return value

    def add_substrings(self, request: dict[str, Any], reply: dict[str, Any]) -> None:
        """Adds the members that are the same whatever the unit of offsets."""
        if error := reply.get("error"):
            if error.get("position") is not None:
                error["rest"] = self.substring(request["args"]["query"], {"start": error["position"]})
        elif request["call"] == "search":
            page = reply["ok"]
            page["ids"] = [hit["id"] for hit in page["hits"]]
            for hit in page["hits"]:
                hit["marked"] = [self.substring(text_of(hit, span), span) for span in hit.get("highlights") or []]
                for snippet in (hit.get("snippets") or {}).values():
                    snippet["marked"] = [self.substring(snippet["text"], span) for span in snippet["highlights"]]

    def substring(self, text: str, span: dict[str, int]) -> str:
        unit = len("a".encode(self.encoding))
        end = span["end"] * unit if "end" in span else None
        return text.encode(self.encoding)[span["start"] * unit : end].decode(self.encoding, "replace")

    def match(self, pattern: Any, value: Any, where: str) -> None:
        if not self.fits(pattern, value, where):
            raise Failure(f"{where} is {value!r}, not {pattern!r}")

    def fits(self, pattern: Any, value: Any, where: str) -> bool:
        """Raises for a mismatch in a member or item, so that the failure names it."""
        match pattern, value:
            case {"$save": name}, _:
                self.variables[name] = value
                return value is not None
            case {"$contains": text}, str():
                return text in value
            case {"$above": bound}, int() | float():
                return bool(value > bound)
            case {"$date": expected}, {"$date": actual}:
                return parse_date(expected) == parse_date(actual)
            case {"$date": expected}, str() if not self.has_dates:
                return parse_date(expected) == parse_date(value)
            case {"$only": members}, dict():
                return members.keys() == value.keys() and self.fits(members, value, where)
            case dict(), dict():
                for name, member in pattern.items():
                    self.match(member, value.get(name), f"{where}.{name}")
                return True
            case list(), list() if len(pattern) == len(value):
                for index, item in enumerate(pattern):
                    self.match(item, value[index], f"{where}[{index}]")
                return True
            case float(), int() | float():
                # Scores and vectors have 32 bits.
                return math.isclose(pattern, value, rel_tol=1e-6)
        return type(pattern) is type(value) and bool(pattern == value)


def text_of(hit: dict[str, Any], span: dict[str, Any]) -> str:
    values = hit["document"][span["attribute"]]
    return str(values[span["value"]] if isinstance(values, list) else values)


def parse_date(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise Failure(f"{text!r} is not a date") from None


def damage_segments(store: Path) -> None:
    segments = list(store.glob("*.segment"))
    if not segments:
        raise Failure("the store has no segment to damage")
    for segment in segments:
        content = bytearray(segment.read_bytes())
        content[len(content) // 2] ^= 0xFF
        segment.write_bytes(content)
