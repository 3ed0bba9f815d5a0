"""A problem as the peer sees it, and its cell averages.

Nothing here calls parhyp, so a fault in parhyp cannot hide in the peer's errors too.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from benchmarks.measure import BenchmarkError

Primitives = Mapping[str, Any]
Field = Callable[..., Primitives]

# "periodic", "outflow", "wall", or an inflow state as a function of (x[, y], t)
Boundary = str | Field

SIDES = (("left", "right"), ("bottom", "top"))


@dataclass(frozen=True)
class Setup:
    equation: str  # "euler", or "acoustics" at rest with ρ = c = 1
    domain: Sequence[tuple[float, float]]
    initial: Field
    boundary: Boundary | Mapping[str, Boundary]
    t_end: float
    exact: Field | None = None
    gamma: float = 1.4

    @classmethod
    def from_problem(cls, problem: Any) -> Self:
        """Translate a `parhyp.Problem` for the Euler equations in 1D or 2D."""
        if type(problem.equation).__name__ != "Euler" or problem.source is not None:
            raise BenchmarkError("the peer translates only Euler problems without a source")
        given = problem.boundary
        boundary = (
            {side: _translate(condition) for side, condition in given.items()}
            if isinstance(given, Mapping)
            else _translate(given)
        )
        return cls(
            "euler",
            problem.domain,
            problem.initial,
            boundary,
            problem.t_end,
            problem.exact,
            problem.equation.gamma,
        )

    def boundary_on(self, side: str) -> Boundary:
        return self.boundary[side] if isinstance(self.boundary, Mapping) else self.boundary

    def conserved(self, state: Primitives, shape: tuple[int, ...]) -> np.ndarray:
        """The variables in PyClaw's order, along the first axis."""
        velocity = [state[name] for name in "uv"[: len(self.domain)]]
        if self.equation == "acoustics":
            variables = [state["p"], *velocity]
        else:
            rho = state["rho"]
            energy = state["p"] / (self.gamma - 1) + rho * sum(u**2 for u in velocity) / 2
            variables = [rho, *(rho * u for u in velocity), energy]
        return np.array([np.broadcast_to(values, shape) for values in variables], dtype=float)

    def averages(self, field: Field, cells: Sequence[int], *time: float) -> np.ndarray:
        """Conserved cell averages of `field`, indexed [variable, i, j]."""
        # An even count keeps the points off a jump through the middle of a cell. In 1D we can
        # afford enough of them to place the jumps of an exact Riemann solution inside their cells.
        nodes, weights = np.polynomial.legendre.leggauss(6 if len(cells) > 1 else 400)
        rules = [
            [
                (low + (np.arange(count) + (1 + node) / 2) * (high - low) / count, weight / 2)
                for node, weight in zip(nodes, weights, strict=True)
            ]
            for (low, high), count in zip(self.domain, cells, strict=True)
        ]
        total = 0.0
        for combination in itertools.product(*rules):
            axes, factors = zip(*combination, strict=True)
            state = field(*np.meshgrid(*axes, indexing="ij"), *time)
            total = total + np.prod(factors) * self.conserved(state, tuple(cells))
        return total


def _translate(condition: Any) -> Boundary:
    kind = type(condition).__name__.lower()
    if kind == "inflow":
        return condition.state if callable(condition.state) else lambda *_: condition.state
    if kind not in ("periodic", "outflow", "wall"):
        raise BenchmarkError(f"the peer has no counterpart of the boundary {condition!r}")
    return kind
