"""Makes the calls of the crossing with the command line."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from adapter import Failure


class CommandLine:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program.absolute()
        self.key_file = folder / "key"
        self.schema_file = folder / "schema.json"
        self.options: dict[str, Any] = {}

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        return {"ok": self.perform(request["call"], untag(request["args"]))}

    def restart(self) -> None:
        """No process outlives a call."""

    def perform(self, call: str, args: dict[str, Any]) -> Any:
        store = self.options.get("path", "")
        match call:
            case "describe":
                return {"offsets": "utf8", "dates": "text"}
            case "open":
                return self.open(args)
            case "close" | "begin" | "tx.commit":
                # Each command opens the store, commits and closes it.
                return None
            case "put" | "tx.put":
                return self.run("index", store, "-", lines=args["documents"])
            case "update":
                changes = [f"--set={name}={json.dumps(value)}" for name, value in args["set"].items()]
                return self.run("update", store, *args["ids"], *changes)
            case "delete":
                return self.run("delete", store, *args["ids"])
            case "tx.set_meta":
                return self.run("meta", "set", store, args["key"], args["value"])
            case "create_snapshot":
                return self.run("snapshot", "create", store, args["name"])
            case "meta_entries":
                return json.loads(self.run("meta", "list", store, "--json"))
            case "get":
                return json.loads(self.run("get", store, args["id"], "--at", args["at"]))
            case "search":
                page = json.loads(self.run("search", store, args["query"], "--json"))
                for hit in page["hits"]:
                    hit["document"] = {"id": hit["id"]} | hit.pop("fields")
                return page
            case "verify":
                return self.run("verify", store)
        raise Failure(f"the crossing has no command for {call}")

    def open(self, options: dict[str, Any]) -> None:
        self.options = options
        if "key" in options:
            self.key_file.write_text(options["key"])
        if "schema" in options:
            self.schema_file.write_text(json.dumps(options["schema"]))
            self.run("index", options["path"], "-", "--schema", str(self.schema_file))

    def run(self, *arguments: str, lines: list[Any] | None = None) -> str:
        command = [str(self.program), *arguments]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SILTSTONE_")}
        if "key" in self.options:
            command += ["--key-file", str(self.key_file)]
        if "passphrase" in self.options:
            environment["SILTSTONE_PASSPHRASE"] = self.options["passphrase"]
        text = "".join(json.dumps(line) + "\n" for line in lines or [])
        done = subprocess.run(command, input=text, env=environment, capture_output=True, encoding="utf-8", check=False)
        if done.returncode != 0:
            raise Failure(f"{command} failed: {done.stderr}")
        return done.stdout


def untag(value: Any) -> Any:
    """The command line takes dates and keys as text, and vectors as lists."""
    match value:
        case {"$date": plain} | {"$bytes": plain} | {"$vector": plain}:
            return plain
        case dict():
            return {name: untag(member) for name, member in value.items()}
        case list():
            return [untag(item) for item in value]
    return value
