"""Runs PDM for each step on standard input, and reports the lock that it leaves. Each run is a fork of one loaded PDM."""

import contextlib
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, Dict, List

from pdm.core import Core


def run(core: Core, cwd: str, args: List[str], lock: str) -> Dict[str, Any]:
    with tempfile.TemporaryFile() as output:
        child = os.fork()
        if child == 0:
            code: Any = 1
            try:
                os.chdir(cwd)
                os.dup2(output.fileno(), 1)
                os.dup2(output.fileno(), 2)
                core.main(args)
                code = 0
            except SystemExit as stop:
                code = stop.code or 0
            finally:
                sys.stdout.flush()
                os._exit(code)
        status = os.waitpid(child, 0)[1]
        output.seek(0)
        path = Path(cwd, lock)
        return {
            "code": os.WEXITSTATUS(status),
            "output": output.read().decode(),
            "lock": path.read_text(encoding="utf-8") if path.exists() else "",
        }


os.environ["PDM_CHECK_UPDATE"] = "false"
loaded = Core()
# PDM imports most of itself on first use.
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(sys.stderr):
    loaded.main(["lock", "--quiet"])
print(json.dumps([run(loaded, **step) for step in json.load(sys.stdin)]))
