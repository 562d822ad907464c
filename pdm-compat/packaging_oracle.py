"""Answers a batch of questions with Python's `packaging`. An input that it rejects gets null."""

import json
import sys
from typing import Any, Callable
from unittest import mock

from packaging import _manylinux, _musllinux, tags
from packaging.markers import Marker, UndefinedComparison
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version


def describe_version(text: str) -> list[Any]:
    version = Version(text)
    return [str(version), version.is_prerelease]


def compare_versions(first: str, second: str) -> int:
    a, b = Version(first), Version(second)
    return (a > b) - (a < b)


def admits(specifier: str, version: str) -> bool:
    return SpecifierSet(specifier).contains(Version(version), prereleases=True)


def evaluate(marker: str, environment: dict[str, str], selected: list[str]) -> bool:
    sets = dict.fromkeys(("extra", "extras", "dependency_groups"), frozenset(selected))
    return Marker(marker).evaluate({**environment, **sets})


def describe_requirement(text: str, environment: dict[str, str]) -> list[Any]:
    requirement = Requirement(text)
    return [
        canonicalize_name(requirement.name),
        sorted(requirement.extras),
        sorted({str(clause) for clause in requirement.specifier}),
        requirement.url is not None,
        requirement.marker is None or evaluate(str(requirement.marker), environment, []),
    ]


def platform_tags(system: str, version: tuple[int, int], arch: str) -> list[str]:
    if system == "macos":
        return list(tags.mac_platforms(version, arch.replace("aarch64", "arm64")))
    if system == "windows":
        return [{"x86_64": "win_amd64", "aarch64": "win_arm64", "i686": "win32"}[arch]]
    glibc = version if system == "manylinux" else (-1, -1)
    musl = _musllinux._MuslVersion(*version) if system == "musllinux" else None
    with (
        mock.patch("sysconfig.get_platform", return_value=f"linux-{arch}"),
        mock.patch.object(_manylinux, "_get_glibc_version", return_value=_manylinux._GLibCVersion(*glibc)),
        mock.patch.object(_manylinux, "_have_compatible_abi", return_value=True),
        mock.patch.object(_musllinux, "_get_musl_version", return_value=musl),
    ):
        return list(tags._linux_platforms(is_32bit=False))


def supported_tags(runtime: dict[str, Any]) -> list[str]:
    """What `sys_tags` would give there."""
    python, platform = tuple(runtime["python"]), runtime["platform"]
    platforms = platform_tags(platform["os"], tuple(platform.get("version", ())), platform["arch"])
    if runtime["implementation"] == "cpython":
        own = tags.cpython_tags(python, runtime["abis"], platforms)
        interpreter = "cp%d%d" % python
    else:
        own = tags.generic_tags("pp%d%d" % python, runtime["abis"], platforms)
        interpreter = "pp3"
    return [str(tag) for tag in (*own, *tags.compatible_tags(python, interpreter, platforms))]


def answer(function: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        return function(*arguments)
    except UndefinedComparison:
        return "undefined"
    except ValueError:
        return None


question, cases = json.load(sys.stdin)
json.dump([answer(globals()[question], case) for case in cases], sys.stdout)
