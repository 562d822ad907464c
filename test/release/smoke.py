"""Installs this machine's wheel from release/ into a new venv, and does the main job with it, without Node.

The release workflow runs this on each system. It takes packages from PyPI.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

BIN = "Scripts" if sys.platform == "win32" else "bin"


def main(release: Path, scratch: Path) -> None:
    venv, project = scratch / "venv", scratch / "a project"
    project.mkdir()
    python, tpdm = venv / BIN / "python", venv / BIN / "tpdm"
    env = {**os.environ, "PATH": str(venv / BIN), "PDM_CACHE_DIR": str(scratch / "cache")}
    env.pop("VIRTUAL_ENV", None)

    def run(*words: str | Path) -> str:
        return subprocess.check_output([str(word) for word in words], cwd=project, env=env, text=True).strip()

    run(sys.executable, "-m", "venv", venv)
    run(python, "-m", "pip", "install", "--quiet", "--no-index", "--find-links", release, "tpdm")
    assert run(python, "-m", "tpdm", "--version") == run(tpdm, "--version")
    run(tpdm, "init", "-n", "--name", "demo", "--no-git")
    run(tpdm, "add", "requests")
    found = run(tpdm, "run", "python", "-c", "import requests; print(requests.__file__)")
    assert (project / ".venv").resolve() in Path(found).resolve().parents, found
    print(run(tpdm, "self", "list"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        main(Path(sys.argv[1]).resolve(), Path(directory))
