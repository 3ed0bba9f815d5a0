"""All that a scheme does on a grid, as data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from parhyp.boundaries import Edge
from parhyp.discretization.band import Supplier
from parhyp.discretization.diffusion.two_point import Share, TwoPoint
from parhyp.discretization.passes import Compute, Passes, Values
from parhyp.discretization.resident import Resident
from parhyp.discretization.sources import Sources
from parhyp.discretization.space import Space
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import Expr, Formula, Vector
from parhyp.grid.ghosts import GhostRule, Outer
from parhyp.grid.layout import Site
from parhyp.grid.quadrature import GAUSS_POINTS
from parhyp.kernels import ScalarInput

TROUBLED = ScalarInput("troubled")  # above 0 if any cell needs the fallback
DETECTED = ScalarInput("detected")  # above 0 if a step has shown a cell to need more of it


class Outcome(Enum):
    """What a check makes of a trial."""

    ACCEPT = auto()
    REDO = auto()  # as long, with more of the fallback
    REPEAT = auto()  # as long, with the sources integrated implicitly
    SHORTEN = auto()


class Trial(NamedTuple):
    """A step that has been taken, but not yet accepted."""

    is_first: bool
    fell_back: bool
    courant_before: float
    courant: float  # at its end; infinite if the state is not admissible

    def up_to(self, courant: float) -> Outcome:
        """Accepts it if it ends within this Courant number."""
        return Outcome.SHORTEN if self.courant > courant else Outcome.ACCEPT


@dataclass(frozen=True)
class Fallback:
    """A more robust update for steps with troubled cells. Its parts are built on first use.

    `before_step` may find such cells in advance. Otherwise a step is redone if `detection` finds
    new ones after it or, without that, if it has left the admissible states.
    """

    update: Callable[[], Compute]
    before: Callable[[], Passes] = tuple  # once for each attempt at a step
    detection: Callable[[], Passes] | None = None  # reduces into DETECTED
    always_detects: bool = False  # otherwise only after a step that is inadmissible or too long
    share: Share | None = None  # where it acts, if stencils of high order act elsewhere


class Sweep(NamedTuple):
    """One of the updates that make up a step, and the one that replaces it in a fallback."""

    update: Compute
    fallback: Callable[[], Compute] | None = None


@dataclass(frozen=True)
class Plan:
    """`update` gives the rates, sources included, or the new state of a one-step scheme.

    If that is split by axes, `later_sweeps` follow it. Every other step takes them all in reverse.
    """

    update: Compute
    sources: Sources
    setup: Passes = ()  # on the medium
    start: Passes = ()  # on the initial data
    before_step: Passes = ()
    before_stage: Passes = ()  # linear in the state
    after_step: Passes = ()
    fallback: Fallback | None = None
    later_sweeps: Sequence[Sweep] = ()
    averages_sweeps: bool = False  # whether instead every step takes the mean of both orders

    dries: bool = False  # whether it lets water run dry, and bears the bed's drag however stiff
    retries: bool = False  # whether a step that ends badly is taken again at half the length
    # Before its verdict holds, a fallback that has more to give gets to redo the step.
    check: Callable[[Trial], Outcome] = lambda trial: Outcome.ACCEPT
    # Where a site needs a shorter step than the scheme's limit allows: by this factor
    step_cut: Callable[[Site], Formula] = lambda site: 1
    remembers_start: bool = False  # whether `start` finds scalars that a restart needs too
    # Given those, the scalars that will never change; a one-step update is simplified for them
    constants: Callable[[Values], Mapping[Expr, float]] | None = None

    ghost_rule: Callable[[Edge], GhostRule] = lambda edge: Outer()
    ghost_width: int = 1  # the reach of any further passes that are built on first use
    quadrature_points: int = GAUSS_POINTS  # per direction, for the averages of the data
    # M times the state, if the rates' Jacobian is dense but M times it couples neighbours only
    mass: BySite | None = None
    coupling: int = 0  # how far apart those neighbours are, if further than M reaches
    # Makes the unknowns that take whole steps by themselves, in place of `update`
    resident: Callable[[Space], Resident] | None = None
    band: Callable[[Space], Supplier] | None = None  # makes what steps the cells near obstacles

    diffusion: TwoPoint | None = None  # an operator of higher order than this class's
    closed: Callable[[BySite], BySite] = lambda rates: rates  # what the sides leave of more rates

    @property
    def sweeps(self) -> list[Sweep]:
        fallback = self.fallback.update if self.fallback else None
        return [Sweep(self.update, fallback), *self.later_sweeps]


def with_more_rates(plan: Plan, stencil: Stencil, rates: Callable[[Share], BySite]) -> Plan:
    """For the method of lines. The rates may depend on where the fallback acts."""

    def added(update: Compute, troubled: Share | None) -> Compute:
        more = stencil.packed(plan.closed(rates(troubled or (lambda site: 0))))
        return replace(update, formulas=Vector(update.formulas) + Vector(more))

    old = plan.fallback
    fallback = old and replace(old, update=lambda: added(old.update(), old.share))
    return replace(plan, update=added(plan.update, None), fallback=fallback)


def one_step_check(trial: Trial, limit: float = 1.0) -> Outcome:
    """A jump at rest sends out waves far faster than any in its data."""
    return trial.up_to(max(limit, 1.1 * trial.courant_before))
