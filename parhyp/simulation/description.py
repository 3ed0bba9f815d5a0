"""What the output file says about a run, and what a restart compares."""

import hashlib
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.errors import real_array
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import call_user
from parhyp.output.frame import Run
from parhyp.output.quantities import record
from parhyp.rasters import is_raster, without_labels
from parhyp.simulation.definition import define

_WEIGHT = 256  # the largest in a sum over a medium
_SHARES = (0, 0.001, 0.03, 0.19, 0.43, 0.71)  # of a run, when an unsteady medium is checked
_SCATTER = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio


def describe_run(space: Space, **settings: Any) -> Run:
    """Collective. With enough about the equation to tell at a restart whether it has changed."""
    model, law = space.model, space.model.law
    state, medium = law.sample
    sample = law.evaluate(
        [*law.conserved, *(f for flux in law.fluxes for f in flux)], medium, w=state
    )
    problem = {
        "equation": describe(model.problem.equation),
        "flux_sample": np.nan_to_num(sample).tolist(),
        "formulas": define(law),
        "derived": record(law),
        **medium_checks(space, _medium_times(space)),
        "boundary": describe(model.conditions),
        "source": describe(model.problem.source),
    }
    if model.obstacles:
        problem["obstacles"] = {k: describe(body.boundary) for k, body in model.obstacles.items()}
    grid = space.grid
    return Run(grid.mesh, grid.layout, law.conserved_names, law.primitive_names, problem | settings)


def alike(old: Any, new: Any) -> bool:
    """Whether two results of `describe` are equal, but for rounding and for added keys."""
    match old, new:
        case float(), float():
            return math.isclose(old, new, rel_tol=1e-13)
        case list(), list():
            return len(old) == len(new) and all(map(alike, old, new))
        case dict(), dict():
            return all(alike(old[key], new[key]) for key in old.keys() & new.keys())
        case str(), str() if old.startswith("an array of shape"):
            (shape, _, digests), (our_shape, _, ours) = old.rpartition(" "), new.rpartition(" ")
            return shape == our_shape and any(digest in ours for digest in digests.split("/"))
    return bool(old == new)


def same_medium(name: str, old: Mapping[str, Any], new: Mapping[str, Any], cells: int) -> bool:
    """Whether two runs' settings have the same field, but for the rounding of another machine."""
    if name not in new["medium"]:
        return False
    if name not in old.get("medium_sums", {}):
        return bool(old["medium"][name] == new["medium"][name])
    (size, total), (our_size, our_total) = old["medium_sums"][name], new["medium_sums"][name]
    is_near = abs(total - our_total) <= _WEIGHT * (4 + math.sqrt(cells))
    return old["medium"][name] == new["medium"][name] or (is_near and math.isclose(size, our_size))


def medium_checks(space: Space, times: Sequence[float]) -> dict[str, Any]:
    """Collective. Weighted sums over each field, in integers to be the same on any rank count.

    One is a checksum of the bits in single precision. The other is of the values in fixed point,
    with weights of either sign, and so changes little if they do.
    """
    grid, law = space.grid, space.model.law
    checksums, sums = {}, {}
    if law.fields:
        cells = grid.layout[0]
        index = np.ravel_multi_index(np.ix_(*reversed(grid.in_use(cells))), grid.mesh.shape(cells))
        weights = (2 * index.astype(np.uint64) + 1) ** 3
        signed = (weights * np.uint64(_SCATTER)).view(np.int64) // (2**63 // _WEIGHT) | 1
        for name, field in _fields(space, times):
            bits = int((field.astype(np.float32).view(np.uint32) * weights).sum())
            checksums[name] = f"{grid.comm.allreduce(bits) % 2**64:016x}"
            size = grid.comm.allreduce(float(abs(field).max(initial=0)), MPI.MAX) or 1.0
            total = int((np.rint(field / size * 2**42).astype(np.int64) * signed).sum())
            sums[name] = [size, (grid.comm.allreduce(total) + 2**63) % 2**64 - 2**63]
    when = {"medium_times": list(times)} if law.is_unsteady else {}
    return {"medium": checksums, "medium_sums": sums, **when}


def timed(name: str, time: float) -> str:
    """The key of a field that varies in time."""
    return f"{name} at t = {time!r}"


def _medium_times(space: Space) -> list[float]:
    start, end = space.model.span
    return [float(start + share * (end - start)) for share in _SHARES]


def _fields(space: Space, times: Sequence[float]) -> Iterator[tuple[str, Array]]:
    """The cells' averages; or for a field that varies in time, their middles at these times."""
    grid, law, cells = space.grid, space.model.law, space.grid.layout[0]
    for field, averages in zip(law.fields, grid.view(space.medium, cells), strict=True):
        if not field.in_time:
            yield field.name, averages
            continue
        position = grid.mesh.points(cells, grid.in_use(cells))
        for time in times:
            values = np.zeros(averages.shape)
            # A fault is raised if the run gets there.
            with suppress(Exception), space.model.rehearsal.undone():
                values[...] = real_array("", call_user(field.given, *position, time), position)
            yield timed(field.name, time), values


def describe(value: Any) -> Any:
    """Plain JSON data for an equation, a boundary condition or one of their parameters."""
    if is_raster(value):
        return "raster"  # it is not read whole; `medium_checks` tells rasters apart
    value = without_labels(value)
    if is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: describe(getattr(value, field.name)) for field in fields(value)}
        return {"name": type(value).__name__, "parameters": parts}
    if isinstance(value, Mapping):
        return {str(key): describe(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [describe(part) for part in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        if value.size <= 64:
            return describe(value.tolist())
        # The first is the one in older files; the second survives another machine's rounding.
        with np.errstate(over="ignore"):
            copies = (np.ascontiguousarray(value, kind) for kind in (float, np.float32))
            digests = "/".join(hashlib.sha256(copy.data).hexdigest()[:12] for copy in copies)
        return f"an array of shape {value.shape} with checksum {digests}"
    return "function" if callable(value) else type(value).__name__
