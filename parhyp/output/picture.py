"""Shrinking a distributed field to what a picture can show, before one rank collects it."""

import math
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from parhyp.errors import InputError, finite_number
from parhyp.grid.layout import Site
from parhyp.grid.mesh import AXIS_NAMES, Array, Mesh
from parhyp.output.derived_frame import DerivedFrame
from parhyp.output.frame import Frame, Window
from parhyp.output.land import Land, LandReader
from parhyp.parallel import together

_MOST_POINTS = {1: 20_000, 2: 1_200}  # along each axis of a curve and of an image


@dataclass(frozen=True)
class Axis:
    name: str
    limits: tuple[float, float]
    centres: Array
    edges: Array


@dataclass(frozen=True)
class Picture:
    """A curve or an image, `[j, i]`, ready to be drawn."""

    label: str
    title: str
    axes: tuple[Axis, ...]
    values: Array
    exact: Array | None
    schlieren: bool
    land: Land | None = None  # for water, whose values are then NaN on land


def take_picture(
    frame: Frame,
    name: str,
    site: Site,
    *,
    schlieren: bool = False,
    x: float | None = None,
    y: float | None = None,
) -> Picture | None:
    """Collective. Block averages of a field or of one of its grid lines, on rank 0."""
    mesh = frame.run.mesh
    with together(frame.comm):
        cut = _cut(mesh, site, (x, y), schlieren)
        shown = [axis for axis in range(mesh.ndim) if axis not in cut]
        bounds = [
            np.array([cut[axis], cut[axis] + 1])
            if axis in cut
            else _block_bounds(mesh.count(site, axis), _MOST_POINTS[len(shown)])
            for axis in range(mesh.ndim)
        ]
    water = LandReader.of(frame, name, site, is_curve=len(shown) == 1)
    frame = DerivedFrame(frame, [name], (site,), exact=len(shown) == 1)
    with together(frame.comm):
        count = water.LAYERS if water else 1
        layers = list(np.zeros((count, *(len(bound) - 1 for bound in bounds[::-1]))))
        for window, values in frame.pieces(name, site):
            for k, layer in enumerate(water.layers(values, window) if water else [values]):
                layers[k] += _block_means(window, layer, bounds[::-1])
        exact = frame.exact(site) if len(shown) == 1 else None
        if exact is not None and name in exact:
            layers.append(_block_means(frame.window(site), exact[name], bounds[::-1]))
    means = frame.comm.reduce(np.array(layers), op=MPI.SUM)
    if means is None:
        return None
    axes = tuple(_axis(mesh, site, axis, bounds[axis]) for axis in shown)
    means = means.reshape(len(layers), *(len(axis.centres) for axis in reversed(axes)))
    values, land = water.land(means) if water else (means[0], None)
    subject = f"{name} on land" if land and land.is_inundation else name
    title = f"{subject} at t = {frame.moment.time:.6g}"
    for axis, index in cut.items():
        title += f", {AXIS_NAMES[axis]} = {mesh.centres(site, axis)[index]:.6g}"
    if site != frame.run.layout[0]:
        title += f" ({site.name})"
    if schlieren:
        return Picture(f"|∇{name}|", title, axes, _slope(values, axes), None, True, land)
    return Picture(
        name, title, axes, values, means[-1] if len(means) > count else None, False, land
    )


def _cut(
    mesh: Mesh, site: Site, position: tuple[float | None, ...], schlieren: bool
) -> dict[int, int]:
    """The index of the nearest grid line, by the axis that the cut holds fixed."""
    fixed = {axis: value for axis, value in enumerate(position) if value is not None}
    if mesh.ndim == 1 and (fixed or schlieren):
        raise InputError("cuts and Schlieren pictures need a 2D solution; plot this one plainly")
    if len(fixed) + bool(schlieren) > 1:
        raise InputError("x, y and schlieren are different pictures; give one of them")
    for axis, value in fixed.items():
        low, high = mesh.domain[axis]
        if not low <= finite_number(AXIS_NAMES[axis], value) <= high:
            raise InputError(
                f"{AXIS_NAMES[axis]} is {value!r}; give a position from {low:g} to {high:g}"
            )
    return {
        axis: int(np.abs(mesh.centres(site, axis) - value).argmin())
        for axis, value in fixed.items()
    }


def _block_bounds(count: int, most: int) -> np.ndarray:
    return np.append(np.arange(0, count, math.ceil(count / most)), count)


def _block_means(window: Window, values: Array, bounds: list[np.ndarray]) -> Array:
    """What a piece contributes to the mean of each block. `bounds` is ordered `[j, i]`."""
    means, blocks = np.zeros([len(bound) - 1 for bound in bounds]), []
    for dimension, (part, bound) in enumerate(zip(window, bounds, strict=True)):
        local = np.clip(bound - (part.start or 0), 0, values.shape[dimension])
        touched = np.flatnonzero(np.diff(local))
        if not len(touched):
            return means
        rows = np.moveaxis(values, dimension, -1)[..., : local[-1]]
        shares = np.add.reduceat(rows, local[touched], axis=-1) / np.diff(bound)[touched]
        values = np.moveaxis(shares, -1, dimension)
        blocks.append(touched)
    means[np.ix_(*blocks)] = values
    return means


def _axis(mesh: Mesh, site: Site, axis: int, bounds: np.ndarray) -> Axis:
    edges = mesh.coordinate(axis, bounds + site.places[axis].centre - 0.5)
    return Axis(AXIS_NAMES[axis], mesh.domain[axis], (edges[:-1] + edges[1:]) / 2, edges)


def _slope(values: Array, axes: tuple[Axis, ...]) -> Array:
    squares = np.zeros_like(values)
    for dimension, axis in enumerate(reversed(axes)):
        if len(axis.centres) > 1:
            squares += np.gradient(values, axis.centres, axis=dimension) ** 2
    return np.sqrt(squares)
