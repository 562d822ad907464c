"""Writes what setup.cfg and setup.py in the current directory pass to setup(), as JSON, to argv[1].

argv[2] is a copy of setup.cfg in UTF-8, empty if there is none.

Runs on Python 3.6 and later, with or without setuptools: a new environment has none, and a new
setuptools lacks modules that old scripts import, so whatever is missing of it gets a stand-in.
"""

import ast
import configparser
import fnmatch
import glob
import importlib.machinery
import json
import os
import runpy
import sys
import types
from typing import Any, Dict, Iterable, List, Optional

LISTS = ("classifiers", "keywords", "packages", "py_modules", "scripts")
# No valid value of these has quotes or a comment, so both can only be slips.
PLAIN = ("name", "version", "python_requires", "url")
ALIASES = {"home_page": "url", "summary": "description", "classifier": "classifiers"}


def find_packages(
    where: str = ".", exclude: Iterable[str] = (), include: Iterable[str] = ("*",), marker: str = "__init__.py"
) -> List[str]:
    """Only the top-level packages, since pdm-backend takes each with all that is below it."""
    return [
        name
        for name in sorted(os.listdir(where))
        if name.isidentifier()
        and glob.glob(os.path.join(glob.escape(os.path.join(where, name)), marker), recursive=True)
        and any(fnmatch.fnmatchcase(name, pattern.split(".")[0]) for pattern in include)
        and not any(fnmatch.fnmatchcase(name, pattern) for pattern in exclude)
    ]


def find_namespace_packages(
    where: str = ".", exclude: Iterable[str] = (), include: Iterable[str] = ("*",)
) -> List[str]:
    return find_packages(where, exclude, include, os.path.join("**", "*.py"))


class Placeholder:
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        pass


class StandIn(types.ModuleType):
    __path__: List[str] = []

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        helpers = {
            "find_packages": find_packages,
            "find_namespace_packages": find_namespace_packages,
            "convert_path": os.path.normpath,
        }
        return helpers.get(name, Placeholder)


class StandInFinder:
    """Comes last on sys.meta_path, so it is asked only for what is missing."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> Optional[importlib.machinery.ModuleSpec]:
        top = name.split(".")[0]
        is_stood_in = name == top or isinstance(sys.modules.get(top), StandIn) or name == "setuptools.command.test"
        if top in ("setuptools", "distutils") and is_stood_in:
            return importlib.machinery.ModuleSpec(name, self, is_package=True)
        return None

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> StandIn:
        return StandIn(spec.name)

    def exec_module(self, module: types.ModuleType) -> None:
        pass


def read_text(path: str) -> str:
    with open(path, encoding="utf-8-sig") as file:
        return file.read()


def split(value: str, separator: str = ",") -> List[str]:
    parts = value.splitlines() if "\n" in value else value.split(separator)
    return [part.strip() for part in parts if part.strip()]


def pairs(value: str) -> Dict[str, str]:
    return {key.strip(): rest.strip() for key, _, rest in (line.partition("=") for line in split(value))}


def with_files(value: str) -> str:
    if not value.strip().startswith("file:"):
        return value
    return "".join(read_text(path) + "\n" for path in split(value.strip()[5:]))


def literal_attribute(reference: str, base: str) -> Optional[str]:
    """The value of `package.module.NAME`, read without importing the package and what it needs."""
    *module, name = reference.strip().split(".")
    stem = os.path.join(base, *module)
    for path in filter(os.path.isfile, (os.path.join(stem, "__init__.py"), stem + ".py")):
        for node in ast.parse(read_text(path)).body:
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            if any(getattr(target, "id", None) == name for target in targets):
                try:
                    value = ast.literal_eval(node.value)
                except ValueError:
                    return None
                return value if isinstance(value, str) else ".".join(map(str, value))
    return None


def read_config(path: str) -> Dict[str, Any]:
    parser = configparser.ConfigParser(interpolation=None)
    parser.optionxform = str
    parser.read_string(read_text(path), "setup.cfg")

    def section(name: str) -> Dict[str, str]:
        return dict(parser[name]) if parser.has_section(name) else {}

    found: Dict[str, Any] = {}
    for written, value in {**section("metadata"), **section("options")}.items():
        key = written.lower().replace("-", "_")
        key = ALIASES.get(key, key)
        if key == "long_description":
            found["readme"] = split(value.strip()[5:])[0] if value.strip().startswith("file:") else None
        elif key in ("project_urls", "package_dir"):
            found[key] = pairs(value)
        elif key in PLAIN:
            found[key] = with_files(value).split(" #")[0].strip().strip("'\"")
        elif key == "install_requires":
            found[key] = with_files(value)
        else:
            found[key] = split(with_files(value)) if key in LISTS else with_files(value).strip()

    search = section("options.packages.find")
    where = search.get("where", "").strip() or found.get("package_dir", {}).get("") or "."
    if found.get("packages") in (["find:"], ["find_namespace:"]):
        find = find_packages if found["packages"] == ["find:"] else find_namespace_packages
        found["packages"] = find(where, split(search.get("exclude", "")), split(search.get("include", "*")))
    if found.get("version", "").startswith("attr:"):
        found["version"] = literal_attribute(found["version"][5:], where)
    found["extras_require"] = {key: with_files(value) for key, value in section("options.extras_require").items()}
    found["entry_points"] = section("options.entry_points") or found.get("entry_points")
    return found


def run_script() -> Dict[str, Any]:
    calls: List[Dict[str, Any]] = []
    sys.meta_path.append(StandInFinder())
    import setuptools

    # After setuptools, which may bring its own.
    import distutils.core

    setuptools.setup = distutils.core.setup = lambda **arguments: calls.append(arguments)
    sys.argv[:] = ["setup.py", "egg_info"]
    sys.path.insert(0, os.getcwd())
    runpy.run_path(os.path.abspath("setup.py"), run_name="__main__")
    if not calls:
        sys.exit("setup.py never calls setup()")
    return calls[-1]


def plain(value: Any) -> Any:
    if isinstance(value, (set, frozenset)):
        return sorted(map(str, value))
    is_sequence = hasattr(value, "__next__") or isinstance(value, type({}.keys()))
    return list(value) if is_sequence else str(value)


def main() -> None:
    output, config = sys.argv[1:]
    found = read_config(config)
    if os.path.isfile("setup.py"):
        found.update(run_script())
    with open(output, "w", encoding="utf-8") as file:
        json.dump({key: value for key, value in found.items() if value}, file, default=plain, skipkeys=True)


main()
