"""The boundary conditions, on the unknowns that lie on a side.

Across a side the variables come in pairs: one on the side itself, and one at the centres, whose
value on the side the closure lacks. A condition holds the first, or gives the second. An open side
gives it from the incoming wave, which is the upwind flux and can only take energy away.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from parhyp.boundaries import Absorbing, Edge, Imposes, Mirror
from parhyp.equations import Law
from parhyp.errors import InputError
from parhyp.formulas import evaluate
from parhyp.grid.boundary_data import data_field
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.system import Coupling, System
from parhyp.schemes.staggered.unknowns import Key, Unknowns

Index = tuple[Any, ...]  # of the unknowns along a side
Inside = Callable[[Site], Array]  # all primitives `[j, i, variable]` at a site
Rate = tuple[Key, Index, Array]
Values = Mapping[int, Any]  # along the side, by variable


def fixed_variables(edge: Edge, law: Law) -> list[int]:
    """Those that a reflecting side gives their values."""
    names: Sequence[str] = ()
    if isinstance(edge.condition, Mirror):
        names = edge.condition.flipped(law, edge.axis)
    elif edge.imposes is Imposes.VALUES:
        names = edge.incoming(law).names
    return [law.primitive_names.index(name) for name in names if name in law.primitive_names]


def pairs_across(system: System, axis: int) -> list[Coupling]:
    """The couplings that drive a variable on the faces across the axis."""
    return [c for c in system.couplings if c.axis == axis and system.on_face[c.driven][axis]]


def is_open(edge: Edge, system: System) -> bool:
    """Whether waves leave through the edge itself."""
    fixed = set(fixed_variables(edge, system.law))
    loose = (fixed.isdisjoint((c.driven, c.driver)) for c in pairs_across(system, edge.axis))
    return any(loose)


def has_gradient(edge: Edge, system: System) -> bool:
    """Whether it is open, and its incoming waves have a gradient in place of a value."""
    return is_open(edge, system) and not _has_outer_state(edge)


def _has_outer_state(edge: Edge) -> bool:
    return edge.imposes is Imposes.STATE or isinstance(edge.condition, Absorbing)


class Port:
    """One pair of variables on this rank's part of an edge. Nothing here communicates."""

    def __init__(self, layout: StaggeredGrid, edge: Edge, pair: Coupling) -> None:
        self._layout, self.edge, self.pair, axis = layout, edge, pair, edge.axis
        system, line, own = layout.system, layout.axes[axis], layout.grid.owned[axis]
        self.group, self._site = system.group(pair.driven), system.sites[pair.driven]
        self._back = next(c for c in system.couplings if c[:3] == (pair.driver, axis, pair.driven))
        fixed = fixed_variables(edge, system.law)
        if pair.driven in fixed and pair.driver in fixed:
            names = [system.law.primitive_names[k] for k in (pair.driven, pair.driver)]
            raise InputError(
                f"Prescribed on the {edge.side} gives both {' and '.join(names)}, but one wave "
                "enters there; give one of them, or use Inflow"
            )
        self.holds = pair.driven in fixed
        self._gives = pair.driver in fixed

        face, h = line.cells * edge.high, layout.grid.mesh.spacing[axis]
        here = [face - own.start] * (face in own)
        position = [x.take(here, axis=1 - axis).ravel() for x in layout.positions(self._site)]
        lines = np.flatnonzero(edge.covers(*position)) if here else np.zeros(0, int)
        self.is_here, self._position = len(lines) > 0, [x[lines] for x in position]
        if not self.is_here:
            return
        cells, self._weights = line.extrapolation(high=edge.high)
        self.index, *self._inward = (
            (lines, k - own.start)[:: 1 - 2 * axis] for k in (face, *cells)
        )
        self._widths = [
            h * line.norm(x, np.array([k])) for x, k in ((True, face), (False, cells[0]))
        ]

        stiffness = layout.materials.stiffness[pair.driven, pair.driven][self.index]
        self._other = layout.materials.at((pair.driver, pair.driver), *self._position)
        self._speed, self._sense = np.sqrt(stiffness * self._other), pair.sign * edge.outward
        self._push = -self._sense * stiffness / self._widths[0]
        self.decay = self._speed / self._widths[0] * (not (self.holds or self._gives))

    def held_value(self, time: float) -> Any:
        return self._data(time)[self.pair.driven]

    @property
    def is_idle(self) -> bool:
        """Whether the closure alone is the condition."""
        is_steady = self._gives and not self.edge.varies
        return self.holds or (is_steady and not self._data(0)[self.pair.driver].any())

    def rates(self, source: Unknowns, time: float, inside: Inside) -> Iterator[Rate]:
        """The side's share in the rates."""
        edge, on_side, beside = self.edge, self.pair.driven, self.pair.driver
        own, data = source[on_side][self.index], self._data(time, source, inside)
        if self._gives:
            given, excess = data[beside], 0 * own
        elif edge.condition.reads_inside:
            nearest, excess = source[beside][self._inward[0]], (own - data[on_side]) / 2
            given = (nearest + data[beside]) / 2
            yield from self._upwind_share((nearest - data[beside]) / 2, excess)
        elif _has_outer_state(edge):
            given, excess = data[beside], own - data[on_side]
        else:
            given, excess = self._of_zero_gradient(source)
        rate = self._push * given - self.decay * excess
        yield on_side, self.index, rate
        yield self.pair, self.index, rate
        if edge.gives_gradient:
            incoming = self._speed * data[beside] - self._sense * self._other * data[on_side]
            yield from ((self._back, at, -incoming) for at in self._inward)

    def _of_zero_gradient(self, source: Unknowns) -> tuple[Array, Array]:
        """The incoming wave owes nothing to the derivative across the side (Thompson 1987).

        Those along it are taken from the first cell, as an extrapolation would grow. They feed
        waves if the medium varies across the side, and so an `Outflow` then leaves them out.
        """
        on_side, beside = self.pair.driven, self.pair.driver
        rests = (
            source[beside][at] - source[self._back][at] - self._along(source, beside, at)
            for at in self._inward
        )
        given, excess = sum(map(np.multiply, self._weights, rests)), source[self.pair][self.index]
        if self.edge.gives_gradient or self._layout.is_constant[self.edge.axis]:
            return given + self._along(source, beside, self._inward[0]), excess
        return given, excess + self._along(source, on_side, self.index)

    def _along(self, source: Unknowns, variable: int, at: Index) -> Any:
        """The part of a variable that the derivatives along the side have driven."""
        stiffness, part = self._layout.materials.stiffness, np.zeros(1)
        for c in self._layout.system.couplings:
            if c.axis != self.edge.axis and (variable, k := c.driven) in stiffness:
                ratio = 1 if k == variable else stiffness[variable, k][at] / stiffness[k, k][at]
                part = part + ratio * source[c][at]
        return part

    def _upwind_share(self, beside: Array, on_side: Array) -> Iterator[Rate]:
        """Of the first cell, in half of the jump to an outer state that follows the inner one.

        Such a state takes energy away only if both variables have the upwind flux.
        """
        at, driver = self._inward[0], self.pair.driver
        per_impedance = self._speed / np.where(self._other > 0, self._other, 1)
        rate = (self._sense * on_side - per_impedance * beside) / self._widths[1]
        for (j, k), stiffness in self._layout.materials.stiffness.items():
            if k == driver:
                yield j, at, stiffness[at] * rate
        yield self._back, at, self._layout.materials.stiffness[driver, driver][at] * rate

    def _data(
        self, time: float, source: Unknowns | None = None, inside: Inside | None = None
    ) -> Values:
        edge, sampler = self.edge, self._layout.space.sampler
        law, condition = sampler.law, edge.condition
        if isinstance(condition, Absorbing):
            return dict(enumerate(evaluate(condition.calm_state(law), {})))
        if edge.data is None:
            return dict.fromkeys(fixed_variables(edge, law), np.zeros(1))
        if condition.reads_inside:
            assert source and inside and callable(edge.data)
            w = inside(self._site)[self.index].T
            w[self.pair.driver] = source[self.pair.driver][self._inward[0]]
            named = dict(zip(law.primitive_names, w, strict=True))
            field = sampler.field(f"the data on the {edge.side}", partial(edge.data, named), time)
        else:
            field = data_field(sampler, edge, time)
        names = fixed_variables(edge, law) if edge.imposes is Imposes.VALUES else range(law.size)
        return dict(zip(names, field(*self._position), strict=False))
