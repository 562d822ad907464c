"""Make Python import from the `__pypackages__` folder that PEP582_PACKAGES names.

PYTHONPATH alone would not do: it skips `.pth` files, which editable installs are made of.
"""

import importlib.util
import os
import site
import sys


def run_shadowed_module() -> None:
    """The installation may have a `sitecustomize` of its own, which this one hides."""
    this = sys.modules.pop("sitecustomize")
    try:
        spec = importlib.util.find_spec("sitecustomize")
        if spec and spec.loader:
            spec.loader.exec_module(importlib.util.module_from_spec(spec))
    finally:
        sys.modules["sitecustomize"] = this


def put_first(packages: str) -> None:
    sites = {os.path.normcase(path) for path in site.getsitepackages() + [site.getusersitepackages()]}
    start = next((at for at, path in enumerate(sys.path) if os.path.normcase(path) in sites), len(sys.path))
    installed = sys.path[start:]
    del sys.path[start:]
    site.addsitedir(packages)
    # Only this process goes without them: a program that it starts may live there.
    if not os.environ.pop("NO_SITE_PACKAGES", None):
        sys.path.extend(installed)


here = os.path.normcase(os.path.dirname(os.path.abspath(__file__)))
sys.path[:] = [path for path in sys.path if os.path.normcase(path) != here]
run_shadowed_module()
root = os.environ.get("PEP582_PACKAGES", "")
# Another Python that the task starts could not load these packages' extensions.
if os.path.basename(root).split("-")[0].rstrip("t") == "{}.{}".format(*sys.version_info):
    put_first(os.path.join(root, "lib"))
