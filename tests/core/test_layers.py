"""Imports point downward."""

import ast

import pytest

from examples import ROOT

# From the bottom up. A module may import from its own entry and from the rows above it here.
LAYERS = [
    "version errors limits",
    "formulas launcher tableaux boundaries point_source",
    "equations kernels parallel",
    "petsc",
    "grid",
    "exact problem output",
    "initial",
    "discretization",
    "finite_volume stepping",
    "schemes",
    "simulation",
    "cases",
    "analysis",
    "cli",
    "__init__ __main__",
]
HEIGHT = {name: height for height, row in enumerate(LAYERS) for name in row.split()}


@pytest.mark.parametrize(
    "layer",
    sorted(
        p.stem
        for p in (ROOT / "parhyp").glob("*")
        if p.suffix == ".py" or (p / "__init__.py").exists()
    ),
)
def test_imports_point_downward(layer):
    folder = ROOT / "parhyp" / layer
    for path in folder.rglob("*.py") if folder.is_dir() else [folder.with_suffix(".py")]:
        for statement in ast.walk(ast.parse(path.read_text())):
            if isinstance(statement, ast.ImportFrom) and statement.module.startswith("parhyp."):
                used = statement.module.split(".")[1]
                assert used == layer or HEIGHT[used] < HEIGHT[layer], f"{path} imports {used}"
