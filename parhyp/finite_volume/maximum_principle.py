"""The maximum principle of scalar laws. Bounds come in pairs: on q, and on -q."""

from itertools import chain

from parhyp.boundaries import Imposes
from parhyp.discretization.stencil import Stencil
from parhyp.equations.algebra import depends
from parhyp.formulas import Formula, Vector, maximum, minimum, where
from parhyp.kernels import ScalarInput
from parhyp.problem import Model

CEILING = ScalarInput("ceiling", 2)  # the highest `crests` of the initial data
_RIM = 4


def is_bounded(model: Model) -> bool:
    """Whether the maximum principle holds."""
    law = model.law
    squeezes = depends([*law.conserved, *chain(*law.fluxes)], law.medium)
    return law.size == 1 and not (model.terms or squeezes or model.obstacles)


def has_ceiling(model: Model) -> bool:
    """Whether, besides, no crest can come in through the boundary, or be put in."""
    return not model.is_disturbed and not any(
        callable(edge.data) or (edge.data is not None and edge.imposes is not Imposes.STATE)
        for edge in model.edges
    )


def crests(stencil: Stencil) -> Vector:
    """How high q and -q may truly be near the cell: a smooth crest rises above its samples."""
    q = stencil.point().primitive[0]
    both = Vector([q, -q])
    rises = sum((dome(both, axis) for axis in stencil.axes), 0 * both)
    # The rim of a round plateau is a dome along one axis, but a jump along the other.
    is_rim = sum(abs(_bend(q, axis)) for axis in stencil.axes) > _RIM * sum(rises)
    return both + where(is_rim, 0, rises / 4)


def dome(values: Vector, axis: int, reach: int = 1, evenness: float = 0) -> Vector:
    """The least downward bend within reach, if that is over this share of the largest, else 0.

    It is too small to lift the shoulder of a plateau above it.
    """
    bends = [_bend(values, axis).shift(axis, k) for k in range(-reach, reach + 1)]
    least = minimum(*bends)
    return where(least > evenness * maximum(*bends), least, 0)


def _bend(values: Formula, axis: int) -> Formula:
    return 2 * values - (values.shift(axis, -1) + values.shift(axis, 1))
