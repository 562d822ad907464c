"""A PEP 517 and PEP 660 backend that needs only the standard library.

The metadata comes from tiny.json if there is one, and otherwise from the static
[project] table, which needs Python 3.11. The code is whatever lies in src/.
Each hook appends its name and settings to the file that TINY_BACKEND_LOG names.
"""

import base64
import hashlib
import json
import os
import re
import tarfile
import zipfile
from pathlib import Path
from typing import Any, Dict, List, Optional

Settings = Optional[Dict[str, Any]]


def _describe_project() -> Dict[str, Any]:
    import tomllib

    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8-sig"))["project"]
    lines = ["Metadata-Version: 2.3", f"Name: {project['name']}", f"Version: {project['version']}"]
    if "requires-python" in project:
        lines.append(f"Requires-Python: {project['requires-python']}")
    lines += [f"Requires-Dist: {line}" for line in project.get("dependencies", [])]
    for extra, requirements in project.get("optional-dependencies", {}).items():
        lines.append(f"Provides-Extra: {extra}")
        for line in requirements:
            requirement, _, marker = line.partition(";")
            condition = f"({marker.strip()}) and " if marker else ""
            lines.append(f'Requires-Dist: {requirement} ; {condition}extra == "{extra}"')
    scripts = "".join(f"{name} = {target}\n" for name, target in project.get("scripts", {}).items())
    return {
        "stem": f"{re.sub(r'[-_.]+', '_', project['name']).lower()}-{project['version']}",
        "distInfo": {
            "METADATA": "\n".join(lines) + "\n",
            "WHEEL": "Wheel-Version: 1.0\nGenerator: tiny\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "entry_points.txt": f"[console_scripts]\n{scripts}",
        },
    }


def _enter(hook: str, settings: Settings) -> Dict[str, Any]:
    sidecar = Path("tiny.json")
    project = json.loads(sidecar.read_text("utf-8")) if sidecar.exists() else _describe_project()
    if "TINY_BACKEND_LOG" in os.environ:
        with open(os.environ["TINY_BACKEND_LOG"], "a", encoding="utf-8") as log:
            print(json.dumps({"project": project["stem"], "hook": hook, "settings": settings}), file=log)
    exec(project.get("onBuild", ""), {"hook": hook, "settings": settings})
    return project


def _write_wheel(folder: str, project: Dict[str, Any], files: Dict[str, bytes]) -> str:
    info = f"{project['stem']}.dist-info"
    files.update({f"{info}/{name}": text.encode() for name, text in project["distInfo"].items()})
    name = f"{project['stem']}-py3-none-any.whl"
    record = ""
    with zipfile.ZipFile(os.path.join(folder, name), "w") as wheel:
        for path, data in files.items():
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
            record += f"{path},sha256={digest},{len(data)}\n"
            wheel.writestr(path, data)
        wheel.writestr(f"{info}/RECORD", f"{record}{info}/RECORD,,\n")
    return name


def _sources() -> List[Path]:
    return sorted(path for path in Path("src").rglob("*") if path.is_file() and path.suffix != ".pyc")


def get_requires_for_build_wheel(config_settings: Settings = None) -> List[str]:
    return _enter("get_requires", config_settings).get("hookRequires", [])


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    project = _enter("prepare_metadata", config_settings)
    info = Path(metadata_directory, f"{project['stem']}.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    for name, text in project["distInfo"].items():
        (info / name).write_bytes(text.encode())
    return info.name


get_requires_for_build_editable = get_requires_for_build_wheel
prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: Optional[str] = None
) -> str:
    project = _enter("build_wheel", config_settings)
    files = {path.relative_to("src").as_posix(): path.read_bytes() for path in _sources()}
    return _write_wheel(wheel_directory, project, files)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: Optional[str] = None
) -> str:
    project = _enter("build_editable", config_settings)
    path_file = f"{project['stem'].partition('-')[0]}.pth"
    return _write_wheel(wheel_directory, project, {path_file: f"{Path('src').resolve()}\n".encode()})


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    project = _enter("build_sdist", config_settings)
    stem = project["stem"]
    own = [Path(name) for name in ("pyproject.toml", "tiny.json", "tiny_backend.py") if Path(name).exists()]
    pkg_info = Path(sdist_directory, "PKG-INFO")
    pkg_info.write_bytes(project["distInfo"]["METADATA"].encode())
    with tarfile.open(os.path.join(sdist_directory, f"{stem}.tar.gz"), "w:gz") as sdist:
        sdist.add(pkg_info, f"{stem}/PKG-INFO")
        for path in own + _sources():
            sdist.add(path, f"{stem}/{path.as_posix()}")
    pkg_info.unlink()
    return f"{stem}.tar.gz"
