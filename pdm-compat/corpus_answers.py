"""PDM's answers about each project named on standard input. One process serves all, as PDM is slow to start."""

import contextlib
import functools
import io
import json
import sys
from typing import Any, Optional

from pdm.cli.actions import check_lockfile, resolve_from_lockfile
from pdm.core import Core
from pdm.environments import PythonEnvironment
from pdm.models.markers import EnvSpec
from pdm.models.python import PythonInfo
from pdm.project import Project

core = Core()


@functools.cache
def load(folder: str) -> Project:
    project = core.create_project(folder)
    project._python = PythonInfo.from_path(sys.executable)
    project.environment = PythonEnvironment(project, python=sys.executable)
    return project


def export(folder: str, flags: list[str]) -> Optional[str]:
    output = io.StringIO()
    try:
        with contextlib.redirect_stdout(output):
            core.main(["export", *flags], obj=load(folder))
    except SystemExit:
        return None
    return output.getvalue()


def select(folder: str, group: str, spec: EnvSpec) -> Optional[list[str]]:
    project = load(folder)
    try:
        with contextlib.chdir(folder):
            found = resolve_from_lockfile(project, project.get_dependencies(group), [group], spec)
            return sorted({f"{each.candidate.req.key} {each.candidate.version}" for each in found})
    except Exception:
        return None


def answer(folder: str, environments: list[list[str]]) -> dict[str, Any]:
    project = load(folder)
    groups = [group for group in project.iter_groups() if group in (project.lockfile.groups or [group])]
    flag_sets = [[], ["--no-hashes"], ["--prod", "--no-hashes", "--no-extras"], ["--pyproject"]]
    flag_sets += [["--no-default", "--no-hashes", "-G", group] for group in groups[1:3]]
    specs = [EnvSpec.from_spec(*environment) for environment in environments]
    return {
        "isFresh": check_lockfile(project) is None,
        "exports": [{"flags": flags, "text": export(folder, flags)} for flags in flag_sets],
        "selections": [
            {"group": group, "environment": spec.markers_with_defaults(), "pins": select(folder, group, spec)}
            for group in groups
            for spec in specs
        ],
    }


request = json.load(sys.stdin)
print(json.dumps([answer(folder, request["environments"]) for folder in request["folders"]]))
