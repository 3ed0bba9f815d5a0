"""The passes over a grid that a scheme may declare. They are data, which the executor runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.discretization.tridiagonal import Band
from parhyp.formulas import Formula, Vector
from parhyp.grid.mesh import Array
from parhyp.kernels import Input, Kernel, ScalarInput

Values = Mapping[Input, Array]


@dataclass(frozen=True, eq=False)
class Compute:
    """A kernel writes these formulas into a field; by default, where the time stepper wants them.

    With `largest`, the `maxima` are also reduced over all ranks into those scalars. FMA contraction
    is faster, but breaks mirror symmetry in the last bit. Parameters and the problem's own sources
    are taken `delay` steps ahead.
    """

    formulas: Sequence[Formula] | Vector
    into: Field | None = None
    contract: bool = True
    maxima: Sequence[Formula] = ()
    largest: ScalarInput | None = None
    delay: float = 0.0

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.formulas, self.maxima, contract=self.contract)


def reduction(maxima: Sequence[Formula], into: ScalarInput, *, contract: bool = True) -> Compute:
    """A pass that only finds the largest values of these formulas."""
    return Compute((), None, contract, maxima, into)


def correction(stencil: Stencil, state: BySite, *, contract: bool = True) -> "Passes":
    """A pass that replaces the state by these formulas, or none if they are the state."""
    pairs = (
        pair for name, old in stencil.state.items() for pair in zip(state[name], old, strict=True)
    )
    if all(new is old for new, old in pairs):
        return []
    compute = Compute(stencil.packed(state), stencil.unknowns, contract)
    return [Load(), compute] if compute.kernel.reach else [compute]


class Load(NamedTuple):
    """Gives the state ghosts until it next changes; those beyond the `boundary` are optional."""

    boundary: bool = True


class Exchange(NamedTuple):
    """Fetches the ghosts of a field from other ranks and across periodic sides."""

    field: Field


class LineSolve(NamedTuple):
    """Replaces the right sides in a field by the solutions along each grid line."""

    field: Field
    axis: int
    band: Band
    on_faces: bool  # whether a line with ends has one more unknown than it has cells


class When(NamedTuple):
    """Passes that run if a test of scalars holds. They are built when that first happens."""

    holds: Callable[[Values], object]
    passes: Callable[[], "Passes"]


class Warn(NamedTuple):
    """Gives the first warning that the scalars call for."""

    message: Callable[[Values], str | None]


class Refuse(NamedTuple):
    """Raises an error if the scalars call for one."""

    message: Callable[[Values], str | None]


Pass: TypeAlias = Compute | Load | Exchange | LineSolve | When | Warn | Refuse
Passes: TypeAlias = Sequence[Pass]
