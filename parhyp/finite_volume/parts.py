"""The finite-volume parts as users' own schemes call them: by name, or with a function instead."""

from parhyp.discretization.sources import midpoint_rule
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver
from parhyp.equations.own_solver import checked_flux
from parhyp.equations.weight import weight_of
from parhyp.errors import choose
from parhyp.finite_volume.limiters import LIMITERS, Limiter
from parhyp.finite_volume.reconstruction import Profile
from parhyp.finite_volume.riemann import named_solver
from parhyp.formulas import Formula, Vector


def limited(below: Formula, above: Formula, limiter: str = "mc") -> Formula:
    """The change across a cell, from the differences to the cells below and above."""
    return _limiter(limiter)(below, above)


def face_states(stencil: Stencil, axis: int, limiter: str | Limiter = "mc") -> tuple[Point, Point]:
    """The states and media on both sides of the lower face, from limited lines in the cells."""
    return _profile(stencil, axis, limiter).sides()


def riemann_flux(
    stencil: Stencil, left: Point, right: Point, axis: int, flux: str = "auto"
) -> Vector:
    """The flux through the cell's lower face, at which these two states meet."""
    return _solver(stencil, flux)(left, right, axis)


def balanced_rate(
    stencil: Stencil, limiter: str | Limiter = "mc", flux: str | RiemannSolver = "auto"
) -> Vector:
    """The cell's rate from the fluxes through all its faces, such that a fluid stays at rest.

    Like any scheme's rate it is without sources: it cancels them where it has a better rule.
    """
    solver, [sample] = _solver(stencil, flux), midpoint_rule(stencil, stencil.cells)
    balances = (_profile(stencil, axis, limiter).balance(solver) for axis in stencil.axes)
    products = sum(sample.point.product(*along) for along in enumerate(sample.slopes))
    weight = weight_of(stencil.law)
    weights = sum(map(sample.point.at, weight.rates)) if weight else 0
    return stencil.geometry.change(balances) - (products + weights)


def _profile(stencil: Stencil, axis: int, limiter: str | Limiter) -> Profile:
    return Profile.limited(stencil, axis, _limiter(limiter)).or_flat()


def _limiter(given: str | Limiter) -> Limiter:
    return given if callable(given) else LIMITERS[choose("limiter", given, LIMITERS)]


def _solver(stencil: Stencil, given: str | RiemannSolver) -> RiemannSolver:
    if not callable(given):
        return named_solver(stencil, given)
    size, names = stencil.law.size, (stencil.law.conserved_names, stencil.law.all_conserved_names)
    return lambda *face: checked_flux("the Riemann solver", lambda: given(*face), *names, size)
