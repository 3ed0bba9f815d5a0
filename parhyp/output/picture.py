"""Shrinking a distributed field to what a picture can show, before one rank collects it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from mpi4py import MPI

from parhyp.errors import InputError, finite_number
from parhyp.grid.layout import Site
from parhyp.grid.mesh import AXIS_NAMES, Array
from parhyp.output.bodies import Bodies, bodies_of
from parhyp.output.derived_frame import DerivedFrame
from parhyp.output.frame import Frame, Window
from parhyp.output.geometry import Geometry
from parhyp.output.land import Land, LandReader
from parhyp.output.section import Section
from parhyp.output.slopes import Gradient
from parhyp.parallel import together

_MOST_POINTS = {1: 20_000, 2: 1_200}  # along each axis of a curve and of an image


@dataclass(frozen=True)
class Axis:
    """In the image of a mapped grid, its arrays are `[j, i]`."""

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
    bodies: Bodies | None = None  # of an image


def take_picture(
    frame: Frame,
    name: str,
    site: Site,
    *,
    schlieren: bool = False,
    x: float | None = None,
    y: float | None = None,
) -> Picture | None:
    """Collective. Block averages of a field, or its values along a line, on rank 0."""
    with together(frame.comm):
        fixed = _fixed(frame.geometry, (x, y), schlieren)
    is_curved = bool(fixed) and frame.run.outline.is_curved
    view = _along_line(frame, site, fixed) if is_curved else _in_blocks(frame, site, fixed)
    is_curve, is_plain = frame.run.mesh.ndim - len(fixed) == 1, frame.run.outline.is_plain
    water = LandReader.of(frame, name, site, is_curve=is_curve)
    frame = DerivedFrame(frame, [name], (site,), exact=is_curve)
    read: Callable[[Window], Array] = partial(frame.read_window, name, site)
    if schlieren and not is_plain:
        read = partial(_steepness, Gradient(frame, site, read), frame, site)
    means = _means(frame, name if is_curve else None, site, read, water, view)
    picture = None
    with together(frame.comm):
        if means is not None:
            axes = view.axes()
            values, land = water.land(means) if water else (means[0], None)
            subject = f"{name} on land" if land and land.is_inundation else name
            title = f"{subject} at t = {frame.moment.time:.6g}"
            title += "".join(f", {AXIS_NAMES[k]} = {at:.6g}" for k, at in view.fixed.items())
            title += f" ({site.name})" if site != frame.run.layout[0] else ""
            exact = means[-1] if len(means) > (water.LAYERS if water else 1) else None
            bodies = None if is_curve else bodies_of(frame.geometry)
            if schlieren:
                name, values = f"|∇{name}|", _slope(values, axes) if is_plain else values
            picture = Picture(name, title, axes, values, exact, schlieren, land, bodies)
    return picture


@dataclass(frozen=True)
class _View:
    """How the unknowns make the points of a picture."""

    shape: tuple[int, ...]
    share: Callable[[Window, Array], Array]  # what a piece contributes to each point
    axes: Callable[[], tuple[Axis, ...]]
    fixed: dict[int, float]  # the coordinate that a cut holds, by its axis


def _means(
    frame: Frame,
    exact_name: str | None,
    site: Site,
    read: Callable[[Window], Array],
    water: LandReader | None,
    view: _View,
) -> Array | None:
    """Collective. On rank 0 the fluid's values or the layers of water, then any exact ones."""
    count, is_plain = water.LAYERS if water else 1, frame.run.outline.is_plain

    def share(window: Window, values: Array, *, of_fluid: bool = True) -> Array:
        if of_fluid and frame.run.outline.obstacles:
            values = np.where(frame.is_blank(site, window), 0, values)
        return view.share(window, values).reshape(view.shape)

    with together(frame.comm):
        fluid, *layers = np.zeros((1 + count, *view.shape))
        for window in frame.windows(site):
            values = read(window)
            for k, layer in enumerate(water.layers(values, window) if water else [values]):
                layers[k] += share(window, layer, of_fluid=not water)
            if not is_plain:
                fluid += share(window, np.ones(values.shape))
        exact = frame.exact(site) if exact_name else None
        if exact is not None and exact_name in exact:
            layers.append(share(frame.window(site), exact[exact_name or ""]))
    sums: Array | None = frame.comm.reduce(np.array([fluid, *layers]), op=MPI.SUM)
    if sums is None:
        return None
    if not is_plain:  # the layers of water have their own shares
        sums[1 + count * bool(water) :] /= np.where(sums[0] > 0, sums[0], np.nan)
        if len(view.shape) == 1:  # a gap in a curve has neither water nor a bed
            sums[:, sums[0] == 0] = np.nan
    return sums[1:]


def _steepness(gradient: Gradient, frame: Frame, site: Site, window: Window) -> Array:
    return frame.blanked(np.hypot(*gradient(window)), site, window)


def _fixed(
    geometry: Geometry, position: tuple[float | None, ...], schlieren: bool
) -> dict[int, float]:
    fixed = {axis: value for axis, value in enumerate(position) if value is not None}
    if geometry.mesh.ndim == 1 and (fixed or schlieren):
        raise InputError("cuts and Schlieren pictures need a 2D solution; plot this one plainly")
    if len(fixed) + bool(schlieren) > 1:
        raise InputError("x, y and schlieren are different pictures; give one of them")
    for axis, value in fixed.items():
        low, high = geometry.outline.bounds[axis]
        noise = 1e-12 * (high - low) * geometry.outline.is_mapped
        if not low - noise <= finite_number(AXIS_NAMES[axis], value) <= high + noise:
            raise InputError(
                f"{AXIS_NAMES[axis]} is {value!r}; give a position from {low:g} to {high:g}"
            )
    return fixed


def _along_line(frame: Frame, site: Site, fixed: dict[int, float]) -> _View:
    """Collective."""
    [(axis, value)] = fixed.items()
    section = Section(frame, site, axis, value)
    x = section.positions
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    limits = (x[0], x[-1]) if x[0] < x[-1] else frame.run.outline.bounds[1 - axis]
    return _View(x.shape, section, lambda: (Axis(AXIS_NAMES[1 - axis], limits, x, edges),), fixed)


def _in_blocks(frame: Frame, site: Site, fixed: dict[int, float]) -> _View:
    """Collective. A cut follows the nearest grid line."""
    mesh, geometry = frame.run.mesh, frame.geometry
    shown = [axis for axis in range(mesh.ndim) if axis not in fixed]
    bounds = [
        _block_bounds(mesh.count(site, k), _MOST_POINTS[len(shown)]) for k in range(mesh.ndim)
    ]
    nearest = {}
    with together(frame.comm):
        for axis, value in fixed.items():
            lines = [np.arange(mesh.count(site, k) if k == axis else 1) for k in range(mesh.ndim)]
            centres = geometry.points(site, lines)[axis].ravel()
            index = int(np.abs(centres - value).argmin())
            bounds[axis], nearest[axis] = np.array([index, index + 1]), centres[index]
    return _View(
        tuple(len(bounds[axis]) - 1 for axis in reversed(shown)),
        partial(_block_means, bounds=bounds[::-1]),
        partial(_axes, geometry, site, shown, bounds),
        nearest,
    )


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


def _axes(
    geometry: Geometry, site: Site, shown: list[int], bounds: list[np.ndarray]
) -> tuple[Axis, ...]:
    mesh, limits = geometry.mesh, geometry.outline.bounds
    places = [bound + place.centre - 0.5 for bound, place in zip(bounds, site.places, strict=True)]
    if not geometry.outline.is_mapped:
        lines = {k: mesh.coordinate(k, places[k]) for k in shown}
        return tuple(
            Axis(AXIS_NAMES[k], limits[k], (x[:-1] + x[1:]) / 2, x) for k, x in lines.items()
        )
    # A periodic axis has no last face, so the one before reaches to the side.
    within = [np.append(x[:-1].clip(0), n) for x, n in zip(places, mesh.cells, strict=True)]
    edges = geometry.between_corners(np.array(np.meshgrid(*within)))
    ends = ([bound[:-1] for bound in bounds], [bound[1:] - 1 for bound in bounds])
    centres: Array = (geometry.points(site, ends[0]) + geometry.points(site, ends[1])) / 2
    if len(shown) < mesh.ndim:
        centres, edges = (np.moveaxis(x, 1 + shown[0], 0)[0] for x in (centres, edges))
    return tuple(Axis(AXIS_NAMES[k], limits[k], centres[k], edges[k]) for k in shown)


def _slope(values: Array, axes: tuple[Axis, ...]) -> Array:
    squares = np.zeros_like(values)
    for dimension, axis in enumerate(reversed(axes)):
        if len(axis.centres) > 1:
            squares += np.gradient(values, axis.centres, axis=dimension) ** 2
    return np.sqrt(squares)
