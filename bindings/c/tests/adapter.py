"""The adapter for bindings/scenarios. Its argument is the shared library to call."""

import json
import sys
from ctypes import CDLL, byref, c_size_t, c_void_p, create_string_buffer, string_at
from typing import Any

library = CDLL(sys.argv[1])
library.siltstone_token_new.restype = c_void_p

stores: dict[str, c_void_p] = {}
transactions: dict[str, c_void_p] = {}


class CallError(Exception):
    """Its argument is the error's JSON."""


def invoke(function: str, *arguments: object) -> Any:
    """Calls a function whose last argument takes its reply or error."""
    out = c_void_p()
    code = library[f"siltstone_{function}"](*arguments, byref(out))
    reply = json.loads(string_at(out)) if out else None
    library.siltstone_free(out)
    if code != 0:
        raise CallError(reply)
    return reply


def encode(request: object) -> bytes:
    return json.dumps(request, ensure_ascii=False).encode()


def raw_key(key: str | None) -> tuple[bytes | None, c_size_t]:
    return (None, c_size_t(32)) if key is None else (bytes.fromhex(key), c_size_t(len(key) // 2))


def open_store(name: str, options: dict[str, Any]) -> None:
    store = c_void_p()
    path = options.pop("path", ":memory:").encode()
    if "key" in options:
        key = raw_key(options.pop("key"))
        invoke("open_with_key", path, encode(options), *key, byref(store))
    else:
        invoke("open", path, encode(options), byref(store))
    stores[name] = store


def changes_for(call: str, args: dict[str, Any]) -> dict[str, Any]:
    match call:
        case "update" | "update_matching":
            return {"update": [args]}
        case "set_meta":
            return {"set_meta": {args["key"]: args["value"]}}
        case "delete_meta":
            return {"delete_meta": [args["key"]]}
    (argument,) = args.values()
    return {call: argument}


def perform(call: str, name: str, args: dict[str, Any], token: c_void_p) -> Any:
    store = stores.get(name)

    def by_name(call: str, request: dict[str, Any]) -> Any:
        return invoke("call", store, call.encode(), encode(request), token)

    match call.split("."):
        case ["describe"]:
            return {"offsets": "utf8", "dates": "text"}
        case ["generate_key"]:
            key = create_string_buffer(32)
            invoke("generate_key", key)
            return {"$bytes": key.raw.hex()}
        case ["destroy"]:
            return invoke("destroy", args["path"].encode())
        case ["open"]:
            return open_store(name, args)
        case ["close"]:
            return invoke("close", store)
        case ["rekey" | "rotate_key"] if "key" in args:
            return invoke(call, store, *raw_key(args["key"]))
        case ["begin" | "resume"]:
            transactions[name] = c_void_p()
            return invoke(call, store, token, byref(transactions[name]))
        case ["tx", "commit"]:
            return invoke("commit", transactions[name])["generation"]
        case ["tx", "abort"]:
            return invoke("abort", transactions[name])
        case ["tx", change]:
            reply = invoke("change", transactions[name], encode(changes_for(change, args)), token)
            return reply.get("deleted", reply.get("updated"))
        case ["put" | "delete" | "update"]:
            return by_name("commit", changes_for(call, args))
        case ["restore"] if isinstance(args["at"], str):
            return by_name("restore_snapshot", {"name": args["at"]})
        case ["restore"]:
            return by_name("restore_generation", {"generation": args["at"]})
        case ["search"]:
            page = by_name("search", args)
            for hit in page["hits"]:
                if "fields" in hit:
                    hit["document"] = {"id": hit["id"]} | hit.pop("fields")
            return page
        case ["documents"]:
            pages = [by_name("list", args)]
            while "next" in pages[-1]:
                pages.append(by_name("list", args | {"after": pages[-1]["next"]}))
            return [document for page in pages for document in page["documents"]]
    return by_name(call, args)


def untag(members: dict[str, Any]) -> Any:
    match members:
        case {"$int": digits}:
            return int(digits)
        case {"$date": plain} | {"$bytes": plain} | {"$vector": plain}:
            return plain
    return members


def answer(request: dict[str, Any]) -> Any:
    token = c_void_p(library.siltstone_token_new())
    if request.get("cancelled"):
        library.siltstone_cancel(token)
    try:
        return {"ok": perform(request["call"], request["store"], request["args"], token)}
    except CallError as error:
        return error.args[0]
    finally:
        library.siltstone_token_free(token)


for line in sys.stdin.buffer:
    print(json.dumps(answer(json.loads(line, object_hook=untag))), flush=True)
