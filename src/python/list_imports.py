"""Lists what some source files import, without running them.

Standard input is a JSON array of paths. The last line of standard output is a JSON object with the
names of the standard library's modules and a report on each file. Runs on Python 3.7 and later.
"""

import ast
import json
import os
import pkgutil
import re
import sys
import warnings
from typing import Any, Dict, Iterable, List, Optional, Set

CATCHES_IMPORT_ERROR = {"ImportError", "ModuleNotFoundError", "Exception", "BaseException"}
TESTS_MACHINE = {"version_info", "hexversion", "platform", "system", "implementation", "python_implementation"}
STARTS_PROGRAM = {"run", "call", "check_call", "check_output", "Popen", "system", "which", "create_subprocess_exec"}
# Frameworks load modules by name from settings such as INSTALLED_APPS, extensions and pytest_plugins.
LISTS_MODULES = re.compile(r"apps|extensions|plugins|modules|backends?|middleware|theme", re.I)
MODULE = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*(?=(:[\w.]+)?\Z)")
# When guards are nested, the one that comes later in this list decides.
GUARDS = ["none", "conditional", "optional", "typing"]


def last_name(node: Optional[ast.AST]) -> str:
    """Gives `c` for both `c` and `a.b.c`."""
    return getattr(node, "attr", None) or getattr(node, "id", "")


def text_of(node: ast.AST) -> Optional[str]:
    value = getattr(node, "s" if type(node).__name__ == "Str" else "value", None)
    return value if isinstance(value, str) else None


def texts_in(node: ast.AST) -> List[str]:
    return [text for text in map(text_of, ast.walk(node)) if text]


def catches_import_error(types: Iterable[ast.AST]) -> bool:
    return any(last_name(node) in CATCHES_IMPORT_ERROR for each in types for node in ast.walk(each))


def describes_machine(node: ast.AST) -> bool:
    if not isinstance(node, ast.Attribute):
        return False
    return node.attr in TESTS_MACHINE or (last_name(node.value), node.attr) == ("os", "name")


class Reader:
    """Collects the imports of one file, and the modules and programs that its strings name."""

    def __init__(self) -> None:
        self.imports: List[Dict[str, Any]] = []
        self.mentions: Set[str] = set()
        self.commands: Set[str] = set()
        self.typing_flags = {"TYPE_CHECKING", "MYPY"}

    def read(self, tree: ast.AST) -> None:
        # A stack is used because a long chain of operators is deeper than Python's recursion limit.
        stack = [(tree, "none")]
        while stack:
            node, guard = stack.pop()
            self.visit(node, guard)
            inner = self.guards_below(node)
            for child in reversed(list(ast.iter_child_nodes(node))):
                stack.append((child, max(guard, inner.get(child, "none"), key=GUARDS.index)))

    def visit(self, node: Any, guard: str) -> None:
        if isinstance(node, ast.Import):
            for alias in node.names:
                self.add(node, alias.name, [], guard)
        elif isinstance(node, ast.ImportFrom):
            self.typing_flags.update(a.asname for a in node.names if a.name == "TYPE_CHECKING" and a.asname)
            if not node.level and node.module:
                self.add(node, node.module, [a.name for a in node.names if a.name != "*"], guard)
        elif isinstance(node, ast.Call) and node.args:
            self.visit_call(node, guard)
        elif isinstance(node, (ast.Assign, ast.AugAssign, ast.AnnAssign)) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if any(LISTS_MODULES.search(last_name(target)) for target in targets):
                self.mentions.update(match.group() for match in map(MODULE.match, texts_in(node.value)) if match)
        else:
            match = MODULE.match(text_of(node) or "")
            if match and (match.group(1) or match.group(2)):
                self.mentions.add(match.group())

    def visit_call(self, node: ast.Call, guard: str) -> None:
        function, first = last_name(node.func), text_of(node.args[0]) or ""
        match = MODULE.match(first)
        if match and function in ("import_module", "__import__"):
            self.add(node, match.group(), [], guard)
        elif match and function in ("importorskip", "find_spec"):
            self.add(node, match.group(), [], "optional")
        elif function in STARTS_PROGRAM:
            self.commands.add(" ".join(text for arg in node.args for text in texts_in(arg)))

    def add(self, node: Any, module: str, names: List[str], guard: str) -> None:
        place = {"line": node.lineno, "column": node.col_offset + 1}
        self.imports.append({"module": module, "names": names, "guard": guard, **place})

    def guards_below(self, node: Any) -> Dict[ast.AST, str]:
        """Gives the guard that a statement puts on each statement directly inside it."""
        if isinstance(node, ast.If):
            if self.needs_typing(node.test):
                return dict.fromkeys(node.body, "typing")
            if isinstance(node.test, ast.UnaryOp) and self.needs_typing(node.test.operand):
                return dict.fromkeys(node.orelse, "typing")
            parts = list(ast.walk(node.test))
            if any(last_name(part) == "find_spec" for part in parts):
                return dict.fromkeys(node.body + node.orelse, "optional")
            if any(map(describes_machine, parts)):
                return dict.fromkeys(node.body + node.orelse, "conditional")
        elif hasattr(node, "handlers"):
            handlers = [h for h in node.handlers if h.type is None or catches_import_error([h.type])]
            # A handler that only raises again words the failure better, but the import is still required.
            if handlers and not isinstance(handlers[0].body[-1], ast.Raise):
                return {**dict.fromkeys(node.body + node.orelse, "optional"), **dict.fromkeys(handlers, "conditional")}
        elif isinstance(node, ast.With):
            calls = [item.context_expr for item in node.items if isinstance(item.context_expr, ast.Call)]
            if any(last_name(c.func) in ("suppress", "raises") and catches_import_error(c.args) for c in calls):
                return dict.fromkeys(node.body, "optional")
        return {}

    def needs_typing(self, test: ast.AST) -> bool:
        if isinstance(test, ast.BoolOp):
            return (any if isinstance(test.op, ast.And) else all)(map(self.needs_typing, test.values))
        return last_name(test) in self.typing_flags


def read_notebook(reader: Reader, content: bytes) -> None:
    """Reads each code cell, and places its imports on the lines of the notebook's JSON."""
    rows = content.decode("utf-8-sig").splitlines()
    for cell in json.loads(content)["cells"]:
        lines = "".join(cell["source"]).splitlines()
        if cell["cell_type"] != "code" or not lines or re.match(r"%%(?!time|capture)", lines[0]):
            continue
        known = len(reader.imports)
        code = "\n".join(re.sub(r"^(\s*)(\w+\s*=\s*)?[%!?].*", r"\1pass", line) for line in lines)
        try:
            reader.read(ast.parse(code))
        except SyntaxError:
            # IPython accepts more than Python does, and one such cell should not hide the others.
            continue
        for found in reader.imports[known:]:
            written = json.dumps(lines[found["line"] - 1], ensure_ascii=False)[:-1]
            found.update(line=next((i for i, row in enumerate(rows, 1) if written in row), 1), column=1)


def report_on(path: str) -> Dict[str, Any]:
    reader, error = Reader(), None
    try:
        with open(path, "rb") as file:
            content = file.read()
        if path.endswith(".ipynb"):
            read_notebook(reader, content)
        else:
            reader.read(ast.parse(content))
    except SyntaxError as problem:
        error = {"message": problem.msg, "line": problem.lineno or 1}
    except (OSError, ValueError, KeyError, TypeError, RecursionError, MemoryError) as problem:
        error = {"message": "{}: {}".format(type(problem).__name__, problem), "line": 1}
    found = {"imports": reader.imports, "mentions": sorted(reader.mentions), "commands": sorted(reader.commands)}
    return {**found, "error": error} if error else found


def standard_modules() -> List[str]:
    if hasattr(sys, "stdlib_module_names"):
        return sorted(sys.stdlib_module_names)
    home = os.path.dirname(os.__file__)
    folders = [home, os.path.join(home, "lib-dynload"), os.path.join(os.path.dirname(home), "DLLs")]
    return [*sys.builtin_module_names, *(module.name for module in pkgutil.iter_modules(folders))]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    paths = json.loads(sys.stdin.buffer.read())
    print(json.dumps({"standard": standard_modules(), "files": [report_on(path) for path in paths]}))
