"""A look at a problem's data on a grid of its own, before any scheme is chosen."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge
from parhyp.equations import Point, Term
from parhyp.equations.convexity import bends
from parhyp.formulas import Vector
from parhyp.grid.boundary_data import crossings, data_field, lines_meeting
from parhyp.grid.distributed import Ghosted, Grid
from parhyp.grid.ghosts import GhostFiller, Outer
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.initial import fill_initial_state
from parhyp.initial.rasters import rasters_in
from parhyp.output.solution import Solution
from parhyp.problem import Model
from parhyp.rasters import is_raster, without_labels

_CELLS = {1: 4096, 2: 256}
_GHOSTS = 3
_JUMP = 0.05  # of a variable's range; a lesser one, such as a cut-off tail, does not count
_ALONE = 4  # a jump is this many times the differences two cells away
_ALONE_IF_COARSE = 20  # so that a smooth hump on a few cells is none
_PLACES, _TIMES = 16, 512  # at which a side's data are looked at
_SWIRL = 0.5  # the vorticity, over the rate of steepening, at which that may only be apparent
_THIN = 0.01  # of the largest depth


class Survey:
    """The primitives and the medium at the start, `[variable, j, i]`, with the sides' outer states.

    Every rank makes the whole of it. That is collective if the initial data are a solution.
    `cells` is the run's grid, on which a thin front is a jump too.
    """

    def __init__(self, model: Model, cells: Sequence[int]) -> None:
        self._model, law, layout = model, model.law, cell_layout(model.ndim)
        self._mesh = mesh = replace(model.mesh(_cells(model)), symmetry=None)
        shares, rules = [[n] for n in mesh.cells], dict.fromkeys(model.edges, Outer())
        grid = Grid(mesh, layout, law.size, _GHOSTS, shares, MPI.COMM_SELF)
        self._strides = [max(ours // n, 1) for ours, n in zip(mesh.cells, cells, strict=True)]
        with closing(grid), model.rehearsal.undone():
            sampler = Sampler(grid, law, True, 1, model.t_start)
            state = Ghosted(grid, law.size)
            fill_initial_state(sampler, model.problem, state.interior)
            state.exchange()
            GhostFiller(sampler, rules).fill(state.array, model.t_start)
            self._medium = np.zeros((0, *state.array.shape[:2]))
            if law.fields:
                medium = Ghosted(grid, len(law.medium))
                sampler.sample_medium(layout[0], grid.view(medium.interior, layout[0]))
                medium.exchange()
                GhostFiller(sampler, rules, "medium").fill(medium.array, model.t_start)
                self._medium = np.moveaxis(medium.array, 2, 0).copy()
            self._w = law.evaluate(law.primitive, self._medium, u=np.moveaxis(state.array, 2, 0))
            timed = (e for e in model.edges if callable(e.data) and not e.condition.reads_inside)
            self._histories = [_history(sampler, model, edge) for edge in timed]
            self._inside = (slice(None), *(slice(k, -k or None) for k in grid.margins[::-1]))

    @property
    def state_jumps(self) -> bool:
        """Within the domain, against what a side imposes, or in that over time."""
        in_time = (_jumps(each, [1]) for each in self._histories if each.size)
        return _jumps(self._w, self._strides) or any(in_time)

    @property
    def medium_jumps(self) -> bool:
        return _jumps(self._medium, self._strides)

    @property
    def medium_contrast(self) -> float:
        """The largest ratio within a positive parameter that the waves feel."""
        felt = self._medium[self._inside][self._model.law.wave_medium]
        return max((x.max() / x.min() for x in felt if x.min() > 0), default=1.0)

    @property
    def is_nearly_dry(self) -> bool:
        """Whether a fluid over a bottom thins out somewhere."""
        law = self._model.law
        amounts = self._w[self._inside][[k in law.positive_names for k in law.primitive_names]]
        has_bottom = any(field.driving_axes for field in law.fields)
        return has_bottom and any(each.min() < _THIN * each.max() for each in amounts)

    @property
    def pressure_ratio(self) -> float:
        """Of a fluid that nothing holds together; else 1."""
        model, law = self._model, self._model.law
        forces = model.terms & ~(Term.DIFFUSIVE | Term.GEOMETRIC)
        if law.fields or forces or law.pressure_name is None:
            return 1.0
        pressure = self._w[self._inside][law.primitive_names.index(law.pressure_name)]
        return pressure.max() / pressure.min()

    @property
    def breaking_time(self) -> float:
        """Until characteristics first cross, were each wave alone and plane: Lax (1964).

        It is infinite where that says little: with sources, a medium, or vortices.
        """
        model, law = self._model, self._model.law
        terms = model.terms & ~Term.DIFFUSIVE
        if law.fields or terms or any(law.waves(axis) is None for axis in range(law.ndim)):
            return np.inf
        point, rates = Point(law, law.w, law.medium, primitive=True), []
        if model.mapping:  # then a smooth scheme finds any shocks by itself
            return np.inf
        slopes = [np.gradient(self._w, h, axis=2 - k) for k, h in enumerate(self._mesh.spacing)]
        for axis, slope in enumerate(slopes):
            rises = point.to_waves(axis, law.change) * Vector(x.formula for x in bends(law, axis))
            rates.append(-law.evaluate(rises, self._medium, w=self._w, change=slope)[self._inside])
        fastest = np.nan_to_num(sum(rates) if law.size == 1 else np.array(rates)).max()
        names = law.equation.velocity_names.split()
        if law.ndim == 2 and len(names) == 2 and set(names) <= set(law.primitive_names):
            u, v = map(law.primitive_names.index, names)
            if abs(slopes[0][v] - slopes[1][u])[self._inside[1:]].max() > _SWIRL * fastest:
                return np.inf
        return 1 / fastest if fastest > 0 else np.inf


def _jumps(values: Array, strides: Sequence[int]) -> bool:
    """Whether `[variable, j, i]` jumps along i or j, between neighbours or on a coarser grid."""
    ranges = np.ptp(values, axis=(1, 2), keepdims=True)
    floor = _JUMP * ranges + 1e-9 * abs(values).max(axis=(1, 2), keepdims=True)
    for axis, coarse in enumerate(strides):
        for stride in {1, coarse}:
            steps = abs(np.diff(values.swapaxes(2, 2 - axis)[..., ::stride]))
            own, around = steps[..., 2:-2], np.maximum(steps[..., :-4], steps[..., 4:])
            if (own > floor + (_ALONE if stride == 1 else _ALONE_IF_COARSE) * around).any():
                return True
    return False


def _history(sampler: Sampler, model: Model, edge: Edge) -> Array:
    """The data `[variable, place, time]` at some places of an edge."""
    grid = sampler.grid
    lines = lines_meeting(grid, edge, grid.layout[0])
    position = crossings(grid, edge, grid.layout[0], lines[:: len(lines) // _PLACES + 1])
    times = np.linspace(*model.span, _TIMES).tolist()
    return np.stack([data_field(sampler, edge, time)(*position) for time in times], axis=-1)


def _cells(model: Model) -> tuple[int, ...]:
    """Arrays and solutions are seen at their own resolution, as a finer one spreads their jumps."""
    initial = model.problem.initial
    shapes = []
    if isinstance(initial, Mapping):
        shapes = [np.shape(without_labels(x)) for x in initial.values() if not is_raster(x)]
        for raster in rasters_in(initial, model.law, model.problem.domain).values():
            shapes.append(tuple(min(len(x.inside), _CELLS[model.ndim]) for x in raster.lines[::-1]))
    if isinstance(initial, Solution):
        shapes = [initial._frame.run.mesh.cells[::-1]]
    shape = next((each for each in shapes if len(each) == model.ndim), None)
    if shape is None:
        return (_CELLS[model.ndim],) * model.ndim
    return tuple(max(n, _GHOSTS) for n in shape[::-1])
