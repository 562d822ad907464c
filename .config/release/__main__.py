"""Starts the tpdm executable that was installed with this package."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

NAME = "tpdm.exe" if sys.platform == "win32" else "tpdm"


def find_executable() -> Path | None:
    """Looks where the installer recorded the script, which suits a venv, --user and --prefix alike."""
    site = Path(__file__).parent.parent
    recorded = [
        Path(str(file.locate()))
        for distribution in distributions(name="tpdm", path=[str(site)])
        for file in distribution.files or []
        if file.name == NAME
    ]
    # `pip install --target` moves the scripts after it has written the record.
    return next((path for path in [site / "bin" / NAME, *recorded] if path.is_file()), None)


def main() -> int | str:
    executable = find_executable()
    if executable is None:
        return "error: the tpdm executable is missing\nhint: install the wheel again"
    command = [str(executable), *sys.argv[1:]]
    if sys.platform != "win32":
        os.execv(executable, command)
    # Windows cannot replace a process. The console sends Ctrl-C to tpdm too, and tpdm decides when to stop.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
