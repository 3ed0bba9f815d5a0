"""What is to be solved, whatever the scheme and the grid."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import Any

from parhyp.boundaries import (
    PML,
    SIDES,
    Absorbing,
    Condition,
    Edge,
    Imposes,
    NoSlip,
    Outflow,
    Periodic,
    Wall,
    conditions_by_side,
    edges_of,
)
from parhyp.boundaries.conductor import TiedWall, is_threaded
from parhyp.boundaries.pml import check_room
from parhyp.equations import Equation, Law, Term
from parhyp.equations.hoop import hoop_flux
from parhyp.equations.ring_stress import ring_stress
from parhyp.equations.turning import turning_of
from parhyp.equations.water import drag_of, has_bottom
from parhyp.equations.weight import weight_of
from parhyp.errors import InputError, UnsupportedError, check_function, choose, finite_number
from parhyp.formulas.rehearsal import Rehearsal
from parhyp.grid.mapping import Mapped, checked_box
from parhyp.grid.mesh import Mesh
from parhyp.grid.oblique_sides import check_reflector, check_side
from parhyp.grid.obstacle import Obstacle, checked_obstacles
from parhyp.point_source import MomentSource, PointSource
from parhyp.rasters import is_raster
from parhyp.symmetries import SYMMETRIES


@dataclass(frozen=True, eq=False)
class Problem:
    """An equation on a domain, with its data.

    `domain` has one (low, high) pair per dimension, or is `Mapped`. `initial(x[, y])` and
    `exact(x[, y], t)` take arrays and return a dict of the primitive variables.
    `source(state, x[, y], t)` gets that dict and returns rates by conserved name. `boundary` is one
    condition, or a dict with the keys left, right, bottom and top.

    `initial` may also be a dict of numbers and of arrays `[j, i]` that cover the domain, or an
    earlier `Solution` on any grid. `source` may also be a `PointSource`, a `MomentSource`, or a
    list of any of these. With the `symmetry` "axial", or "spherical" in 1D, the last coordinate is
    the radius. `obstacles` are solid bodies, by name.
    """

    equation: Equation
    domain: Any
    initial: Any
    boundary: Condition | Mapping[str, Condition]
    t_end: float
    exact: Callable[..., Mapping[str, Any]] | None = None
    source: Any = None
    symmetry: str | None = None
    obstacles: Mapping[str, Obstacle] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.equation, Equation):
            raise InputError(f"the equation is {self.equation!r}; give one such as ph.Euler()")
        if not isinstance(self.domain, Mapped):
            object.__setattr__(self, "domain", checked_box(self.domain))
        object.__setattr__(self, "obstacles", checked_obstacles(self.obstacles, self.ndim))
        if finite_number("t_end", self.t_end) < 0:
            raise InputError(f"t_end is {self.t_end}; runs start at 0, so give a later time")
        position = ["x", "y"][: self.ndim]
        if not isinstance(self.initial, Mapping) and not hasattr(self.initial, "gather"):
            check_function("initial", self.initial, position)
        if self.exact is not None:
            check_function("exact", self.exact, [*position, "t"])
        for source in self.source if isinstance(self.source, tuple | list) else [self.source]:
            if isinstance(source, MomentSource):
                check_function("the rate of a MomentSource", source.rate, ["t"])
        for source in self._sources:
            if not isinstance(source, PointSource):
                check_function("source", source, ["state", *position, "t"])
                continue
            for point in map(tuple, source.points(self.ndim).tolist()):
                if not (isinstance(self.domain, Mapped) or contains(self.domain, point)):
                    hint = ", or give two points as an array" * (len(point) == 2 > self.ndim)
                    raise InputError(
                        f"a PointSource lies at {point}; put it in the domain {self.domain}{hint}"
                    )
            if callable(source.rates):
                check_function("rates of a PointSource", source.rates, ["t"])
        if self.symmetry is not None:
            self._check_symmetry()
        check_room([e for e in self._edges if isinstance(e.condition, PML)], self.domain)
        for edge in self._edges:
            for region, _ in edge.regions:
                check_function(f"the region of Where on the {edge.side}", region, position)
            for function in edge.condition.functions:
                arguments = ["inside"] * edge.condition.reads_inside + [*position, "t"]
                check_function(f"the data on the {edge.side}", function, arguments)

    @property
    def ndim(self) -> int:
        return len(self.domain)

    def _check_symmetry(self) -> None:
        symmetry = choose("symmetry", self.symmetry, filter(None, SYMMETRIES))
        object.__setattr__(self, "symmetry", symmetry)
        if isinstance(self.domain, Mapped):
            return
        (low, _), side = self.domain[-1], SIDES[self.ndim - 1][0]
        inner = self._conditions[side]
        if symmetry == "spherical" and self.ndim > 1:
            raise InputError('spherical symmetry is for 1D; in 2D, give symmetry="axial"')
        if low < 0:
            raise InputError(
                f"the radius starts at {low:g}; let the last coordinate start at 0 or more"
            )
        if isinstance(inner, Periodic) or (low == 0 and inner != Wall()):
            wanted = (
                "is the axis; make it a Wall()" if low == 0 else "cannot be periodic; use Wall()"
            )
            raise InputError(f"with {symmetry} symmetry, the {side} side {wanted}")
        if any(isinstance(edge.condition, PML) for edge in self._edges):
            raise UnsupportedError("a PML is not matched to a symmetry; use Absorbing")
        if any(isinstance(source, PointSource) for source in self._sources):
            raise UnsupportedError("a PointSource takes no symmetry; spread it out in a function")

    @property
    def _sources(self) -> list[Any]:
        given = self.source if isinstance(self.source, tuple | list) else [self.source]
        return [
            each.as_point_source(self.equation.variables())
            if isinstance(each, MomentSource)
            else each
            for each in given
            if each is not None
        ]

    @cached_property
    def _conditions(self) -> dict[str, Condition]:
        return conditions_by_side(self.boundary, self.ndim)

    @cached_property
    def _edges(self) -> tuple[Edge, ...]:
        return edges_of(self._conditions)


class Model:
    """A problem with its equation worked out: what schemes see of it."""

    is_relaxed = False  # whether its sources are stiff, and left to an implicit step
    is_disturbed = False  # whether the state is changed from outside, beyond the initial range

    def __init__(
        self, problem: Problem, t_start: float = 0.0, *, keeps_across: bool | None = None
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"the problem is {problem!r}; give a ph.Problem")
        self.problem, self.ndim, self.t_start = problem, problem.ndim, t_start
        self.span = (t_start, max(t_start, problem.t_end))
        self.law = Law(problem.equation, problem.ndim, keeps_across=keeps_across)
        self.power = SYMMETRIES[problem.symmetry]  # of the radius, that volumes go with
        self.hoop_flux = hoop_flux(self.law) if self.power else 0 * self.law.w
        self.ring_stress = ring_stress(self.law, self.power) if self.power else None
        self.mapping = problem.domain if isinstance(problem.domain, Mapped) else None
        self.obstacles = problem.obstacles or {}
        # How the law turns, if faces of the grid are oblique; and the law along their normals
        is_turned = self.mapping and not self.mapping.is_aligned and self.ndim > 1
        self.turning = turning_of(self.law) if is_turned else None
        self.normal_law = self.turning.law if self.turning else self.law
        self.conditions = problem._conditions
        self.edges = tuple(map(self._edge, problem._edges))
        self.walls = tuple(starmap(self._wall, self.obstacles.items()))
        self.edges_with_data = [
            e for edge in self.edges if (e := edge.no_slip or edge).data is not None
        ]
        self.periodic = tuple(
            isinstance(self.conditions[low], Periodic) for low, _ in SIDES[: self.ndim]
        )
        self.point_sources = [s for s in problem._sources if isinstance(s, PointSource)]
        self.source_functions = [s for s in problem._sources if not isinstance(s, PointSource)]
        self.layers = [edge for edge in self.edges if isinstance(edge.condition, Absorbing)]
        self.matched_layers = [edge for edge in self.edges if isinstance(edge.condition, PML)]
        self.terms = self.law.terms
        self.terms |= Term.SOURCE if problem._sources else Term.NONE
        self.terms |= Term.GEOMETRIC if self.power else Term.NONE
        self.terms |= Term.LAYER if self.layers else Term.NONE
        for edge in self.edges:
            if objection := edge.condition.objection(self.law, edge.axis):
                raise InputError(
                    f"{problem.equation!r} {objection}, so the {edge.side} side cannot be "
                    f"a {type(edge.condition).__name__}; use {edge.condition.alternatives}"
                )
            if self.mapping and self.turning:
                check_side(edge, self.mapping, self.turning)
        if self.mapping:
            self._check_mapped()

    def _edge(self, edge: Edge) -> Edge:
        law, problem, given = self.law, self.problem, edge.condition
        own, no_slip = given.for_law(law, edge.axis), None
        if (
            own == Wall()
            and not self.turning
            and is_threaded(edge, law, self.bounds, problem.initial)
        ):
            own = TiedWall()
        edge = replace(edge, t_start=self.t_start, in_unsteady_medium=law.is_unsteady)
        edge = replace(edge, is_mapped=bool(self.mapping), is_turned=bool(self.turning))
        if self.power and edge.axis == self.ndim - 1:
            edge = replace(edge, radius=problem.domain[-1][edge.high])
            if edge.radius == 0 and own.objection(law, edge.axis) and not self.has_vectors:
                own = Outflow()  # nothing passes an axis, whatever the ghosts hold
        if isinstance(given, NoSlip):
            no_slip = replace(
                edge, condition=given.held(law, None if self.turning else edge.axis, edge.side)
            )
            if given.slides and own == TiedWall():
                raise InputError(
                    f"the field passes through the NoSlip on the {edge.side}, which then cannot "
                    "slide; give its state with Inflow"
                )
        return replace(edge, condition=own, over_bottom=has_bottom(law), no_slip=no_slip)

    def _wall(self, name: str, obstacle: Obstacle) -> Edge:
        """It is like a right side along its own normal."""
        given, turning = obstacle.boundary, turning_of(self.law)
        edge = Edge(
            0, True, given.for_law(self.law, 0), t_start=self.t_start, body=name, is_turned=True
        )
        if isinstance(given, NoSlip):
            edge = replace(edge, no_slip=replace(edge, condition=given.held(self.law, None, name)))
        for function in given.functions:
            check_function(
                f"the data on the {name}", function, ["inside"] * given.reads_inside + [*"xyt"]
            )
        check_reflector(edge, turning)
        if edge.imposes is Imposes.GRADIENT and self.law.size > 1:
            raise UnsupportedError(
                f"waves grow at an Outflow on an obstacle, such as the {name}; give the state "
                "there with Inflow, which lets them leave too"
            )
        if Term.NONCONSERVATIVE in self.law.terms:
            raise UnsupportedError(
                "obstacles take no bottom, nor another slope of a parameter; raise the bottom "
                "above the water in their place"
            )
        if any(isinstance(edge.condition, PML) for edge in self.problem._edges):
            raise UnsupportedError("obstacles take no PML; use Absorbing")
        return edge

    def _check_mapped(self) -> None:
        given = [field.given for field in self.law.fields]
        given += self.problem.initial.values() if isinstance(self.problem.initial, Mapping) else []
        for is_there, subject, remedy in (
            (self.power, "a symmetry", "give the shape as an Obstacle"),
            (self.matched_layers, "a PML", "use Absorbing"),
            (self.point_sources, "a PointSource", "spread it out in a function"),
            (any(map(is_raster, given)), "a raster", "give a function, such as an interpolator"),
            (
                not all(callable(field.given) for field in self.law.fields),
                "an array as a parameter",
                "give a function",
            ),
        ):
            if is_there:
                raise UnsupportedError(f"a Mapped domain does not take {subject}; {remedy}")

    def mesh(self, cells: Sequence[int]) -> Mesh:
        domain, symmetry = tuple(self.problem.domain), self.problem.symmetry
        return Mesh(domain, tuple(cells), self.periodic, symmetry, self.mapping)

    @property
    def bounds(self) -> Sequence[tuple[float, float]]:
        """Of the true positions."""
        return self.mapping.bounds if self.mapping else self.problem.domain

    @property
    def has_vectors(self) -> bool:
        return not set(self.law.equation.mirrored(self.ndim - 1)).isdisjoint(
            self.law.primitive_names
        )

    @cached_property
    def rehearsal(self) -> Rehearsal:
        """For calling the functions of t at other times than the run's."""
        given = [*self.source_functions, *(source.rates for source in self.point_sources)]
        given += [edge.data for edge in self.edges_with_data]
        given += [field.given for field in self.law.fields if field.in_time]
        return Rehearsal(*filter(callable, given))

    def without_sources(self, *, keeps_drag: bool = False) -> "Model":
        """It keeps a fluid's weight, and the `terms`, so that schemes make the same choices."""
        other, law = copy.copy(self), copy.copy(self.law)
        weight, nothing = weight_of(self.law), 0 * law.source
        other.law, law.source = law, sum(weight.rates, nothing) if weight else nothing
        if keeps_drag and (drag := drag_of(self.law)):
            law.source = drag.rates
        other.point_sources, other.source_functions, other.is_relaxed = [], [], True
        return other


def contains(domain: Sequence[tuple[float, float]], point: Sequence[float]) -> bool:
    pairs = zip(domain, point, strict=False)
    return len(point) == len(domain) and all(low <= x <= high for (low, high), x in pairs)
