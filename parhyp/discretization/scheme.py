"""The base class of schemes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import ClassVar, dataclass_transform

from parhyp.boundaries import Condition, Inflow, Neumann, Wall
from parhyp.discretization.closures import at_rest_on_walls
from parhyp.discretization.executor import Discretization
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector
from parhyp.grid.ghosts import Extrapolate, GhostRule, Given, Mirror
from parhyp.grid.layout import Layout, Site, cell_layout
from parhyp.grid.quadrature import GAUSS_POINTS
from parhyp.problem import Model
from parhyp.tableaux import SSPRK3, Tableau


@dataclass_transform(frozen_default=True)
@dataclass(frozen=True)
class Scheme:
    """A method and its options: a small immutable value that holds no grid.

    A subclass gives `cfl_limit` and either `rates` (the method of lines) or `advance`
    (a one-step method). Its annotated attributes become options. The other methods have defaults
    that suit finite volumes.
    """

    name: ClassVar[str]
    # Fused multiply-adds are faster, but break mirror symmetry in the last bit.
    fuse: ClassVar[bool] = True
    # What a user of a one-step scheme can do to get a right-hand side for another TS type.
    semi_discrete_hint: ClassVar[str] = "use another scheme"

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)
        cls.name = cls.__dict__.get("name", cls.__name__.lower())

    @property
    def spelling(self) -> str:
        """The scheme as the command line writes it."""
        options = ",".join(f"{field.name}={getattr(self, field.name)}" for field in fields(self))
        return f"{self.name}:{options}" if options else self.name

    # What it solves

    def objection(self, model: Model) -> str | None:
        """Why it cannot solve this problem, as a phrase that follows the scheme's name."""
        return None

    def sites(self, ndim: int) -> Layout:
        return cell_layout(ndim)

    def quadrature_points(self) -> int:
        """How many Gauss points per direction make averages of the data exact enough."""
        return GAUSS_POINTS

    # The step

    def cfl_limit(self, model: Model) -> float:
        """The largest stable Courant number, as `frequency` defines it."""
        raise NotImplementedError

    def default_cfl(self, model: Model) -> float:
        return 0.9 * self.cfl_limit(model)

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        """Δt is the Courant number over the largest value of this among all unknowns."""
        return sum(stencil.frequencies(point))

    def retries(self) -> bool:
        """Whether a step that ends in a bad state is taken again at half the length."""
        return bool(getattr(self, "safeguards", False))

    # The method

    def tableau(self, model: Model) -> Tableau | None:
        """The default Runge-Kutta method, or None for a one-step scheme."""
        return SSPRK3 if type(self).advance is Scheme.advance else None

    def rates(self, stencil: Stencil) -> BySite:
        """The time derivative of every unknown, without sources."""
        raise NotImplementedError

    def advance(self, stencil: Stencil) -> BySite:
        """Every unknown after a step of `stencil.dt`, without sources."""
        raise NotImplementedError

    def samples(self, stencil: Stencil, site: Site) -> Sequence[Sample]:
        """The quadrature of a source over one unknown. The midpoint rule is second order."""
        medium = stencil.medium[site.name]
        slopes: list[Vector] = [
            (medium.shift(axis, 1) - medium.shift(axis, -1)) * stencil.per_h[axis] / 2
            for axis in stencil.axes
        ]
        return [Sample((0.0,) * len(slopes), 1.0, stencil.point(site.name), slopes)]

    # The boundary

    def ghost_rule(self, model: Model, condition: Condition) -> GhostRule:
        if isinstance(condition, Wall):
            return Mirror()
        return Given() if isinstance(condition, Inflow | Neumann) else Extrapolate(0)

    def constrain(self, stencil: Stencil, rates: BySite) -> BySite:
        """The complete rates, corrected for the unknowns that lie on the boundary."""
        return rates

    def initial_state(self, stencil: Stencil) -> BySite:
        """The initial data, made to agree with the boundary. It may not shift the state."""
        return at_rest_on_walls(stencil, stencil.state)

    def settled_state(self, stencil: Stencil) -> BySite:
        """The state as it should be after each whole step. It may not shift the state."""
        return stencil.state

    # For methods that one formula cannot express

    def ghost_width(self, model: Model) -> int:
        """A least number of ghost cells, if kernels besides `rates` or `advance` need more."""
        return 1

    def discretization(self) -> Callable[..., Discretization]:
        """The class that runs the scheme's kernels."""
        return Discretization
