"""A backend whose wheels reveal every input that went into them, so that a stale one shows."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any, Dict, Optional

Settings = Optional[Dict[str, Any]]


def _text(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def _write(folder: str, settings: Settings, files: Dict[str, str]) -> str:
    name = _text("name.txt")
    version = "1.0"
    if os.path.isdir(".git"):
        tags = subprocess.check_output([shutil.which("git") or "git", "tag", "--points-at", "HEAD"], text=True)
        version = max(tags.split(), default="0.1")
    try:
        from tensor import __version__ as tensor
    except ImportError:
        tensor = None
    try:
        from compiler import __version__ as compiler
    except ImportError:
        compiler = None
    needs = _text("needs.txt").split()
    inputs = [version, settings, os.environ.get("CFLAGS"), _text("../shared.txt"), "tensor" in needs and tensor]
    inputs.append(compiler)
    info = f"{name}-{version}.dist-info"
    fields = [f"Name: {name}", f"Version: {version}", *(f"Requires-Dist: {line}" for line in needs)]
    files[f"{name}_inputs.json"] = json.dumps(inputs)
    files[f"{info}/METADATA"] = "\n".join(["Metadata-Version: 2.1", *fields, ""])
    files[f"{info}/WHEEL"] = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files[f"{info}/RECORD"] = ""
    wheel = f"{name}-{version}-py3-none-any.whl"
    with zipfile.ZipFile(os.path.join(folder, wheel), "w") as archive:
        for path, text in files.items():
            archive.writestr(path, text)
    return wheel


def build_wheel(folder: str, config_settings: Settings = None, metadata_directory: Optional[str] = None) -> str:
    sources = {path.relative_to("src").as_posix(): path.read_text() for path in Path("src").rglob("*.py")}
    return _write(folder, config_settings, sources)


def build_editable(folder: str, config_settings: Settings = None, metadata_directory: Optional[str] = None) -> str:
    # Like a compiler, another process reads the source and writes into the tree.
    compile_it = "import shutil; shutil.copy('native.c', 'src/native.so')"
    subprocess.check_call([sys.executable, "-S", "-c", compile_it])
    packages = sorted(path.parent.name for path in Path("src").glob("*/__init__.py"))
    return _write(folder, config_settings, {"editable_packages.json": json.dumps(packages)})
