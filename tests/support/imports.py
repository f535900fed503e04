"""Which module imports which, read from the source."""

import ast
from functools import cache
from importlib.util import resolve_name

from tests.support.checkout import INSTALLED_AS, ROOT


@cache
def module_files():
    """The path of each module of the package and the tests, by the name that imports it."""
    files = {}
    for folder, package in (INSTALLED_AS | {"tests": "tests"}).items():
        for path in (ROOT / folder).rglob("*.py"):
            parts = (*package.split("/"), *path.relative_to(ROOT / folder).with_suffix("").parts)
            files[".".join(parts).removesuffix(".__init__")] = path
    return files


@cache
def imports_of(module):
    """All that it imports, also inside functions and for type checkers."""
    path, imported = module_files()[module], set()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{base}.{alias.name}" for alias in node.names)
            imported |= {name if name in module_files() else base for name in names}
    return imported


def own_imports_of(module):
    return imports_of(module) & module_files().keys()
