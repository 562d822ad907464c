"""Print, as JSON on the last line, the facts about a Python installation that can change at any time."""

import sys

# The working directory comes first on the path, and must not shadow the standard library.
if sys.path[0] == "":
    del sys.path[0]

import configparser
import json
import os
import site
import sysconfig


def site_directories() -> "list[str]":
    """Return the site-packages directories, in the order in which imports search them."""
    known = site.getsitepackages() + [site.getusersitepackages()]
    return [entry for entry in sys.path if entry in known]


def external_manager_advice() -> "str | None":
    """Return the advice in the marker file of PEP 668, which may be empty, or None if there is no such file."""
    marker = os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    if not os.path.isfile(marker):
        return None
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read(marker, encoding="utf-8")
        return parser["externally-managed"]["Error"]
    except (KeyError, UnicodeError, configparser.Error):
        return ""


print("\n" + json.dumps({"sites": site_directories(), "externalManagerAdvice": external_manager_advice()}))
