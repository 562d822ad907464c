"""Print PDM's commands and flags, its settings and its variables, as JSON."""

import argparse
import json
import re
from pathlib import Path

import pdm.core
from pdm.project.config import Config


def flags_by_command(parser: argparse.ArgumentParser, path: "list[str]") -> "dict[str, dict[str, bool]]":
    """Each flag maps to whether it takes a value. These parsers are what `--help` prints."""
    flags = {name: action.nargs != 0 for action in parser._actions for name in action.option_strings}
    found = {" ".join(path): flags}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                # An alias shares its command's parser.
                if child.prog.split()[-1] == name:
                    found.update(flags_by_command(child, [*path, name]))
    return found


settings = {
    name: {
        "variable": item.env_var,
        "userOnly": item.global_only,
        "default": item.default if item.should_show() else None,
    }
    for name, item in Config._config_map.items()
}
sources = "".join(path.read_text("utf-8") for path in Path(pdm.core.__file__).parent.rglob("*.py"))
variables = sorted(set(re.findall(r"""["'](PDM_[A-Z_]+)["']""", sources)))
commands = flags_by_command(pdm.core.Core().parser, [])
print(json.dumps({"commands": commands, "settings": settings, "variables": variables}, default=str))
