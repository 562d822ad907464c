"""Call one hook of a PEP 517 build backend, as described by a JSON file, and write its result to another."""

import importlib
import json
import os
import sys
import traceback


def load_backend(name: str, search_path: "list[str]") -> object:
    sys.path[:0] = search_path
    module, _, attributes = name.partition(":")
    backend = importlib.import_module(module.strip())
    for attribute in filter(None, attributes.strip().split(".")):
        backend = getattr(backend, attribute)
    return backend


def call(request: dict) -> dict:
    try:
        backend = load_backend(request["backend"], request["backendPath"])
    except (ImportError, AttributeError):
        traceback.print_exc()
        return {"status": "no-backend"}
    hook = getattr(backend, request["hook"], None)
    if hook is None:
        return {"status": "no-hook"}
    return {"status": "done", "value": hook(*request["arguments"])}


def main(request_path: str, result_path: str) -> None:
    # The folder of this script must not shadow anything that a backend imports.
    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [entry for entry in sys.path if os.path.realpath(entry) != here]
    with open(request_path, encoding="utf-8") as request:
        arguments = json.load(request)
    result = call(arguments)
    with open(result_path, "w", encoding="utf-8") as output:
        json.dump(result, output, default=list)


if __name__ == "__main__":
    main(*sys.argv[1:])
