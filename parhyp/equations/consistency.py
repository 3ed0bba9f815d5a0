"""Whether the `primitives` and `waves` that a user supplies agree with the rest of the equation."""

from collections.abc import Iterable, Iterator

import numpy as np

from parhyp.equations.algebra import jacobian
from parhyp.equations.law import Array, Law
from parhyp.formulas import Vector

_TOLERANCE = 1e-4  # an inverse by a few Newton steps passes


def inconsistencies(law: Law, w: Array, medium: Array) -> Iterator[str]:
    """What is wrong at this one state, in words. Derivatives show faults even at rest."""
    title, identity = type(law.equation).__name__, np.eye(law.size)
    u = law.evaluate(law.conserved, medium, w=w)

    def rows(vectors: Iterable[Vector]) -> Array:
        return np.array([law.evaluate(vector, medium, w=w, u=u) for vector in vectors])

    if _is_supplied(law, "primitives"):
        there, back = rows(jacobian(law.conserved, law.w)), rows(jacobian(law.primitive, law.u))
        if _differs(there, back, identity):
            yield f"{title}.primitives is not the inverse of `conserved`; correct one of them"
    for axis in range(law.ndim) if _is_supplied(law, "waves") else ():
        if (waves := law.waves(axis)) is None:
            continue
        right, speeds = rows(waves.right), rows([waves.speeds]).T
        if _differs(right, rows(law.primitive_jacobian(axis)), speeds * right):
            yield f"{title}.waves do not fit `flux` along {'xy'[axis]}; check `speed` and `right`"
        elif _differs(right, rows(waves.left).T, identity):
            yield f"in {title}.waves, `left` is not the inverse of `right`; check its scaling"


def _is_supplied(law: Law, method: str) -> bool:
    return not getattr(law.equation, method, Law).__module__.startswith("parhyp.")


def _differs(a: Array, b: Array, product: Array) -> bool:
    """Each entry is judged by its own terms, so units do not matter."""
    terms = abs(a) @ abs(b)
    return bool((abs(a @ b - product) > _TOLERANCE * terms + 1e-12 * terms.max()).any())
