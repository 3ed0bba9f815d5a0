"""Warnings of a set-up in which sound or elastic waves would look right, and be wrong."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.boundaries.pml import unasked_share
from parhyp.discretization.space import Space
from parhyp.equations import Acoustics, Elasticity
from parhyp.equations.energy import kept_density
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.sampling import Sampler
from parhyp.parallel import together, warn
from parhyp.point_source import MomentSource

_THIN = 5.5  # cells of a PML; fewer return over 1e-3 even head-on
_TAIL = 0.03  # of the amplitude of the initial data, which may lie in a PML
_BAND = 2.5  # the highest frequency that matters, over a Ricker wavelet's own
_SHORTEST = 2.4  # cells per wavelength, which the widest stencils still carry
_NEAR = 0.05  # cells; an interface that is so near a face lies on it


def warn_of_set_up(space: Space, probes: Sequence[Sequence[float]], *, is_fresh: bool) -> None:
    """Collective. A state that `is_fresh` has not been stepped with these sides before."""
    if isinstance(space.model.law.equation, Acoustics | Elasticity):
        comm = space.grid.comm
        messages = [*_of_moments(space)]
        if not space.grid.mesh.mapping:  # the others measure in equal cells
            messages = [*_of_points(space, probes), *_of_layers(space), *messages]
            messages += [*_of_wavelets(space), *_of_shores(space)]
            messages += _of_data_in_layers(space) if is_fresh else ()
        with together(comm):  # the user may have made warnings errors
            for message in messages:
                warn(comm, message)


def _of_points(space: Space, probes: Sequence[Sequence[float]]) -> Iterator[str]:
    model, mesh = space.model, space.grid.mesh
    sources = [x for source in model.point_sources for x in source.points(mesh.ndim).tolist()]
    for kind, points in (("source", sources), ("probe", probes)):
        for edge, point in itertools.product(model.matched_layers + model.layers, points):
            if _is_in(edge, mesh, point):
                yield (
                    f"the {kind} at {list(point)} lies in the {type(edge.condition).__name__} "
                    f"layer on the {edge.side}, which damps its waves; move it, or widen the domain"
                )
                break


def _of_moments(space: Space) -> Iterator[str]:
    law, given = space.model.law, space.model.problem.source
    for source in given if isinstance(given, tuple | list) else [given]:
        if isinstance(source, MomentSource) and law.equation._may_be_fluid:
            xx, yy, xy = source.tensor
            points = source.as_point_source(law.primitive_names).points(law.ndim)
            if (xx != yy or xy) and not law.parameter("c33", space.sampler.medium(*points.T)).all():
                yield "a MomentSource lies in a fluid, where the shear in its tensor has no effect"


def _of_layers(space: Space) -> Iterator[str]:
    model, mesh = space.model, space.grid.mesh
    layers: Any = model.matched_layers
    if not layers:
        return
    cells, side = min((e.condition.width / mesh.spacing[e.axis], e.side) for e in layers)
    if cells < _THIN:
        yield f"the PML on the {side} has only {cells:.2g} cells, and reflects; widen it to 12"
    share, side = max((unasked_share(model, mesh, space.sampler.medium, e), e.side) for e in layers)
    if share:
        yield (
            f"waves could grow in the PML on the {side}, so it damps along its side too and "
            f"returns up to {min(share / 2, 0.1):.1%} of them; accept that with along={share:.2g}, "
            "or try along=0 for a short run"
        )


def _of_data_in_layers(space: Space) -> Iterator[str]:
    law, grid, cells = space.model.law, space.grid, space.grid.layout[0]
    if not (layers := space.model.matched_layers) or (density := kept_density(law)) is None:
        return
    u, medium = (grid.view(x, cells) for x in (space.state, space.medium))
    lines = enumerate(grid.in_use(cells))
    [energy] = law.evaluate([density], medium, u=u)
    position = np.meshgrid(*(grid.mesh.centres(cells, axis)[own] for axis, own in lines))
    parts = [energy, *(energy[_is_in(edge, grid.mesh, position)] for edge in layers)]
    peak, *peaks = np.max(grid.comm.allgather([np.nanmax(x, initial=0) for x in parts]), axis=0)
    if max(peaks) > _TAIL**2 * peak:
        yield (
            f"the initial data reach into the PML on the {layers[np.argmax(peaks)].side}, which "
            "is not matched to them; widen the domain, or go on from a file with restart="
        )


def _is_in(edge: Any, mesh: Mesh, position: Any) -> Any:
    distance = abs(position[edge.axis] - mesh.domain[edge.axis][edge.high])
    return distance < edge.condition.width * (1 - 1e-9)


def _of_wavelets(space: Space) -> Iterator[str]:
    law, grid = space.model.law, space.grid
    frequency = max((source._frequency() for source in space.model.point_sources), default=0)
    if not frequency:
        return
    medium = np.zeros((0, 1))
    if law.fields:  # at points, as the mean over a shore is a solid that is nearly a fluid
        medium = np.zeros_like(grid.view(space.medium, grid.layout[0]))
        with together(grid.comm):
            replace(space.sampler, pointwise=True).sample_medium(grid.layout[0], medium)
    if isinstance(law.equation, Acoustics):
        speeds = law.parameter("c", medium)
    else:
        rho, normal, shear = (law.parameter(name, medium) for name in ("rho", "c11", "c33"))
        speeds = np.sqrt(np.where(shear > 0, shear, normal) / rho)
    length = grid.comm.allreduce(float(np.nanmin(speeds, initial=np.inf)), MPI.MIN) / (
        _BAND * frequency
    )
    if (cells := length / max(grid.mesh.spacing)) < _SHORTEST:
        yield (
            f"the shortest waves of Ricker({frequency:g}) are {length:.3g} long where the medium "
            f"is slowest, or {cells:.2g} cells, and will ring; give them 5, or lower the frequency"
        )


def _of_shores(space: Space) -> Iterator[str]:
    law, comm = space.model.law, space.grid.comm
    if law.ndim == 1 or not (law.equation._may_be_fluid and law.wave_medium):
        return
    with together(comm):
        own = min(_rough_shores(space.sampler), default=None)
    if places := [place for place in comm.allgather(own) if place]:
        x, y = min(places)
        yield (
            f"near x = {x:.6g}, y = {y:.6g} fluid meets solid within a cell or on a slope. Waves "
            "that graze it converge at first order, with errors from 10 % to 90 % on 12 "
            "cells per wavelength; lay it level on the cells' faces, or compare two grids"
        )


def _rough_shores(sampler: Sampler) -> Iterator[tuple[float, float]]:
    """This rank's cells that a shore cuts, or that have a step of one cell beside them."""
    grid, mesh, cells = sampler.grid, sampler.grid.mesh, sampler.grid.layout[0]

    def is_fluid(centres: Array) -> np.ndarray:
        inside = zip(centres, mesh.cells, strict=True)
        position = (mesh.coordinate(k, x.clip(_NEAR, n - _NEAR)) for k, (x, n) in enumerate(inside))
        return sampler.law.parameter("c33", sampler.medium(*position)) == 0

    for _, batch in sampler.batches(cells, tuple(map(len, reversed(grid.in_use(cells))))):
        centres = np.array(batch)
        own = is_fluid(centres)
        is_rough = np.zeros_like(own)
        for offset in np.linspace(_NEAR - 0.5, 0.5 - _NEAR, 8):  # on a diagonal, across any layer
            is_rough |= is_fluid(centres + offset) != own
        for across, along in itertools.permutations(np.eye(2)[..., None]):
            if (at := np.flatnonzero(is_fluid(centres + across) != own)).size:
                beside = (centres[:, at] + side * along for side in (-1, 1))
                is_rough[at] |= np.all(
                    [is_fluid(x) == is_fluid(x + across) for x in beside], axis=0
                )
        for i, j in centres[:, is_rough].T:
            yield float(mesh.coordinate(0, i)), float(mesh.coordinate(1, j))
