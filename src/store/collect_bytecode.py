"""Compile the modules that have been imported into the store. `bytecode.ts` describes what this writes.

Usage: collect_bytecode.py WHEELS KEY PRIORITY SITE...

It only reads the environment. Bytecode is compiled from the store's own sources and never taken from an
environment, so nothing that was changed in one environment can reach another.
"""

import contextlib
import glob
import importlib.util
import json
import marshal
import os
import sys
import warnings

# PEP 552: Python compares the hash of the source before it runs such a file.
CHECKED_HASH = (0b11).to_bytes(4, "little")


def bytecode_path(module: str) -> str:
    return importlib.util.cache_from_source(module).replace(os.sep, "/")


def used_modules(site: str, files: str, sizes: "dict[str, int]", mtime: int) -> "list[str]":
    """A module was used if Python left bytecode for it, or if its source was read through a hard link."""
    filled = [path for path, size in sizes.items() if size > 0]
    read = {path for path in filled if os.stat(os.path.join(files, path)).st_atime > mtime}
    if len(read) == len(filled):
        # A copy or a backup read every file, which says nothing about imports.
        read.clear()
    modules = (path for path in sizes if path.endswith(".py") and bytecode_path(path) not in sizes)
    return [path for path in modules if path in read or os.path.isfile(os.path.join(site, bytecode_path(path)))]


def compile_module(path: str, name: str) -> "bytes | None":
    with open(path, "rb") as file:
        source = file.read()
    try:
        # On import, Python replaces `name` with the place of the installed source.
        code = marshal.dumps(compile(source, name, "exec", dont_inherit=True, optimize=0))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        # Packages ship files that are not valid for every Python.
        return None
    return importlib.util.MAGIC_NUMBER + CHECKED_HASH + importlib.util.source_hash(source) + code


def replace(path: str, content: bytes, mode: int, mtime: "int | None" = None) -> None:
    """Environments may link to the old file, so it is never written in place."""
    os.makedirs(os.path.dirname(path), exist_ok=True)
    temporary = "{}.{}".format(path, os.urandom(6).hex())
    try:
        with open(temporary, "xb") as file:
            file.write(content)
        # Some file systems, such as FAT, give all files the same permissions.
        with contextlib.suppress(OSError):
            os.chmod(temporary, mode)
        if mtime is not None:
            os.utime(temporary, (mtime, mtime))
        os.replace(temporary, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(temporary)


def intact_files(folder: str, mtime: int) -> "dict[str, int]":
    try:
        with open(os.path.join(folder, "index.json"), "rb") as file:
            listed = dict(json.load(file))
    except (OSError, ValueError, TypeError):
        return {}
    intact = {}
    for path, size in listed.items():
        with contextlib.suppress(OSError):
            stats = os.stat(os.path.join(folder, path))
            if stats.st_size == size and stats.st_mtime == mtime:
                intact[path] = size
    return intact


def collect(site: str, entry: str, key: str) -> None:
    with open(os.path.join(entry, "manifest"), "rb") as file:
        manifest = json.loads(file.readline())
    files, folder, mtime = os.path.join(entry, "files"), os.path.join(entry, "bytecode", key), manifest["mtime"]
    # All files of a wheel have the permissions of one umask, which the installer relies on.
    mode = os.stat(os.path.join(files, manifest["paths"][0])).st_mode & 0o666
    index = intact_files(folder, mtime)
    for module in used_modules(site, files, dict(zip(manifest["paths"], manifest["sizes"])), mtime):
        path = bytecode_path(module)
        content = None if path in index else compile_module(os.path.join(files, module), module)
        if content:
            replace(os.path.join(folder, path), content, mode, mtime)
            index[path] = len(content)
    replace(os.path.join(folder, "index.json"), json.dumps(index, sort_keys=True).encode(), mode)


def main() -> None:
    wheels, key, priority, *sites = sys.argv[1:]
    warnings.simplefilter("ignore")
    if priority == "background" and os.name == "posix":
        # The caller's shell may have passed on a pipe or a lock, which must close when tpdm ends.
        os.closerange(3, 256)
        os.nice(19)
    for site in sites:
        for path in glob.glob(os.path.join(glob.escape(site), "*.dist-info", "tpdm_provenance.json")):
            # The wheel may have left the cache or the environment, or be damaged. The others are still worth it.
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                with open(path, "rb") as file:
                    name = json.load(file)["storeEntry"]
                collect(site, os.path.join(wheels, os.path.basename(name)), key)


main()
