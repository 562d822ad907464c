"""Make a Python that is already running use this environment: `runpy.run_path(".../activate_this.py")`."""

import os
import site
import sys

scripts: str = os.path.dirname(os.path.abspath(__file__))
root: str = os.path.dirname(scripts)
os.environ["PATH"] = scripts + os.pathsep + os.environ.get("PATH", "")
os.environ["VIRTUAL_ENV"] = sys.prefix = root

known: int = len(sys.path)
site.addsitedir(os.path.join(root, "@PACKAGES@"))
sys.path[:] = sys.path[known:] + sys.path[:known]
