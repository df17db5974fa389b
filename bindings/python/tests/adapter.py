"""Makes the calls of the shared scenarios through the public API. bindings/scenarios/README.md has the format."""

import dataclasses
import json
import sys
from array import array
from datetime import datetime, timedelta

import siltstone

stores = {}
transactions = {}
TAGGED = {"$date": datetime.fromisoformat, "$int": int, "$bytes": bytes.fromhex, "$vector": lambda it: array("f", it)}


def decode(members):
    for tag, read in TAGGED.items():
        if tag in members:
            return read(members[tag])
    for name in [name for name in members if name.endswith("_ms")]:
        members[name.removesuffix("_ms")] = timedelta(milliseconds=members.pop(name))
    return members


def encode(value):
    if isinstance(value, datetime):
        return {"$date": value.isoformat()}
    if isinstance(value, bytes):
        return {"$bytes": value.hex()}
    members = {field.name.rstrip("_"): getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, siltstone.Hit):
        # The scenarios take what was not asked for to be absent, where a hit has it empty.
        return {name: member for name, member in members.items() if member not in ([], {})}
    return members


def run(call, store, arguments):
    match call:
        case "describe":
            return {"offsets": "code_points", "dates": "typed"}
        case "generate_key" | "destroy":
            return getattr(siltstone, call)(**arguments)
        case "open":
            stores[store] = siltstone.open(**arguments)
        case "begin":
            transactions[store] = stores[store].transaction(**arguments)
        case "resume":
            transactions[store] = stores[store].resume(**arguments)
        case "documents":
            return list(stores[store].documents(**arguments))
        case "tx.delete_range":
            transactions[store].delete_range(**arguments["bounds"])
        case _ if call.startswith("tx."):
            return getattr(transactions[store], call.removeprefix("tx."))(**arguments)
        case _:
            return getattr(stores[store], call)(**arguments)


def answer(request):
    arguments = request.get("args", {})
    if request.get("cancelled"):
        arguments["cancel"] = siltstone.Cancel()
        arguments["cancel"].cancel()
    try:
        return {"ok": run(request["call"], request.get("store"), arguments)}
    except siltstone.Error as error:
        return {"error": {"code": error.code, "message": str(error), **vars(error)}}


for line in sys.stdin.buffer:
    print(json.dumps(answer(json.loads(line, object_hook=decode)), default=encode), flush=True)
