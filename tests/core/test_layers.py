"""Imports point downward, never in a circle, and never from one family of schemes to another."""

import ast
from graphlib import TopologicalSorter

from examples import ROOT

# From the bottom up. A module may import from its own entry and from the rows above it here.
LAYERS = [
    "version errors limits symmetries cache",
    "formulas launcher tableaux point_source rasters",
    "equations kernels parallel",
    "petsc boundaries",
    "grid",
    "exact problem output",
    "initial",
    "discretization",
    "finite_volume stepping",
    "schemes",
    "simulation",
    "cases",
    "analysis",
    "__init__",
    "cli",
    "__main__",
]
HEIGHT = {name: height for height, row in enumerate(LAYERS) for name in row.split()}

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "parhyp").rglob("*.py")
}


def imported_by(path):
    """Our modules that a file imports anywhere, be it in a function or for type checking."""
    for statement in ast.walk(ast.parse(path.read_text())):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names if alias.name in FILES)
        elif isinstance(statement, ast.ImportFrom) and statement.module in FILES:
            parts = (f"{statement.module}.{alias.name}" for alias in statement.names)
            yield from (part if part in FILES else statement.module for part in parts)


IMPORTS = {module: set(imported_by(path)) for module, path in FILES.items()}
PAIRS = [(user.split("."), used.split(".")) for user in IMPORTS for used in IMPORTS[user]]


def test_imports_point_downward():
    layers = {tuple((*module, "__init__")[1] for module in pair) for pair in PAIRS}
    assert ("schemes", "finite_volume") in layers
    assert not [
        (user, used) for user, used in layers if user != used and HEIGHT[used] >= HEIGHT[user]
    ]


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_no_family_imports_another():
    families = {(user[2], used[2]) for user, used in PAIRS if user[1:2] == used[1:2] == ["schemes"]}
    assert {user for user, used in families if user != used} == {"registry"}
