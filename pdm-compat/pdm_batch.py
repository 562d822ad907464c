"""Runs PDM once for each request on standard input. Forking one loaded PDM saves most of a second a run."""

import contextlib
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, Dict, List

from pdm.core import Core


def run(core: Core, project: str, args: List[str], cwd: str) -> Dict[str, Any]:
    Path("pyproject.toml").write_text(project, encoding="utf-8")
    with tempfile.TemporaryFile() as output:
        child = os.fork()
        if child == 0:
            os.chdir(cwd)
            os.dup2(output.fileno(), 1)
            code: Any = 0
            try:
                core.main(args)
            except SystemExit as stop:
                code = stop.code or 0
            sys.stdout.flush()
            os._exit(code)
        status = os.waitpid(child, 0)[1]
        output.seek(0)
        return {"code": os.WEXITSTATUS(status), "stdout": output.read().decode()}


os.environ["PDM_CHECK_UPDATE"] = "false"
loaded = Core()
# PDM imports most of itself on first use.
with contextlib.suppress(SystemExit):
    loaded.main(["run", "true"])
print(json.dumps([run(loaded, **request) for request in json.load(sys.stdin)]))
