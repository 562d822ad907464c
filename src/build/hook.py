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


def watch_files() -> "dict[str, set[str]]":
    """Collect the files that the backend opens from now on, apart from Python's own and installed ones."""
    opened: "dict[str, set[str]]" = {"read": set(), "written": set()}
    library = os.path.dirname(os.__file__) + os.sep

    def note(kind: str, path: object) -> None:
        if not isinstance(path, (str, bytes, os.PathLike)):
            return
        name = os.path.abspath(os.fsdecode(path))
        folder, base = os.path.split(name)
        # Importing a module whose bytecode is current opens only the bytecode.
        if os.path.basename(folder) == "__pycache__":
            kind, name = "read", os.path.join(os.path.dirname(folder), base.partition(".")[0] + ".py")
        if not name.startswith(library) and "-packages" + os.sep not in name:
            opened[kind].add(name)

    def on_event(event: str, arguments: tuple) -> None:
        try:
            if event == "open":
                note("written" if arguments[2] & (os.O_WRONLY | os.O_RDWR) else "read", arguments[0])
            elif event == "os.rename":
                note("written", arguments[1])
        except (OSError, TypeError, ValueError):
            # An exception here would fail the backend's own call.
            pass

    if hasattr(sys, "addaudithook"):
        sys.addaudithook(on_event)
    return opened


def main(request_path: str, result_path: str) -> None:
    # The folder of this script must not shadow anything that a backend imports.
    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [entry for entry in sys.path if os.path.realpath(entry) != here]
    with open(request_path, encoding="utf-8") as request:
        arguments = json.load(request)
    opened = watch_files() if arguments.get("watch") else {}
    result = call(arguments)
    result["opened"] = {kind: sorted(paths) for kind, paths in opened.items()}
    with open(result_path, "w", encoding="utf-8") as output:
        json.dump(result, output, default=list)


if __name__ == "__main__":
    main(*sys.argv[1:])
