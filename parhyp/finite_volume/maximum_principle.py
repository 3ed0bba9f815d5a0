"""The maximum principle of scalar laws. Bounds come in pairs: on q, and on -q."""

from parhyp.boundaries import Imposes
from parhyp.discretization.stencil import Stencil
from parhyp.finite_volume.limiters import minmod
from parhyp.formulas import Vector, maximum, where
from parhyp.kernels import ScalarInput
from parhyp.problem import Model

CEILING = ScalarInput("ceiling", 2)  # the highest `crests` of the initial data
_RIM = 4


def is_bounded(model: Model) -> bool:
    """Whether the maximum principle holds."""
    return model.law.size == 1 and not model.terms and not model.law.fields


def has_ceiling(model: Model) -> bool:
    """Whether, besides, no crest can come in through the boundary."""
    return not any(
        callable(edge.data) or (edge.data is not None and edge.imposes is not Imposes.STATE)
        for edge in model.edges
    )


def crests(stencil: Stencil) -> Vector:
    """How high q and -q may truly be near the cell: a smooth crest rises above its samples."""
    q = stencil.point().primitive[0]
    bends = [(q.shift(axis, -1) + q.shift(axis, 1)) - 2 * q for axis in stencil.axes]
    # The least of three bends is too small to lift the shoulder of a plateau above it.
    least = Vector(minmod(b, minmod(b.shift(k, -1), b.shift(k, 1))) for k, b in enumerate(bends))
    rises = Vector(sum(maximum(sign * least, 0)) / 4 for sign in (-1, 1))
    # The rim of a round plateau is a dome along one axis, but a jump along the other.
    is_rim = sum(map(abs, bends)) > _RIM * sum(abs(least))
    return Vector([q, -q]) + where(is_rim, 0, rises)
