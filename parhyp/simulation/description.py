"""What the output file says about a run, and what a restart compares."""

import hashlib
import numbers
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from parhyp.discretization.space import Space
from parhyp.output.frame import Run


def describe_run(space: Space, **settings: Any) -> Run:
    """Collective. With enough about the equation to tell at a restart whether it has changed."""
    model, law = space.model, space.model.law
    state, medium = law.sample
    sample = law.evaluate(
        [*law.conserved, *(f for flux in law.fluxes for f in flux)], medium, w=state
    )
    problem = {
        "equation": _described(model.problem.equation),
        "flux_sample": np.nan_to_num(sample).tolist(),
        "medium": dict(zip(law.medium_functions, _medium_checksums(space), strict=True)),
        "boundary": _described(model.conditions),
        "source": _described(model.problem.source),
    }
    grid = space.grid
    return Run(grid.mesh, grid.layout, law.conserved_names, law.primitive_names, problem | settings)


def _medium_checksums(space: Space) -> list[str]:
    """Collective. The same on any rank count and, being in single precision, on other machines."""
    grid = space.grid
    if not space.model.law.has_medium:
        return []
    cells = grid.layout[0]
    index = np.ravel_multi_index(np.ix_(*reversed(grid.in_use(cells))), grid.mesh.shape(cells))
    weights = (2 * index.astype(np.uint64) + 1) ** 3
    sums = [
        int((field.astype(np.float32).view(np.uint32) * weights).sum())
        for field in grid.view(space.medium, cells)
    ]
    return [f"{sum(parts) % 2**64:016x}" for parts in zip(*grid.comm.allgather(sums), strict=True)]


def _described(value: Any) -> Any:
    """Plain JSON data for an equation, a boundary condition or one of their parameters."""
    if is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: _described(getattr(value, field.name)) for field in fields(value)}
        return {"name": type(value).__name__, "parameters": parts}
    if isinstance(value, Mapping):
        return {str(key): _described(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [_described(part) for part in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        if value.size <= 64:
            return _described(value.tolist())
        digest = hashlib.sha256(np.ascontiguousarray(value, float).tobytes()).hexdigest()
        return f"an array of shape {value.shape} with checksum {digest[:12]}"
    return "function" if callable(value) else type(value).__name__
