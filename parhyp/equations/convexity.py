"""Which waves may be neither genuinely nonlinear nor linearly degenerate, in Lax's terms."""

import numpy as np

from parhyp.equations.law import Law
from parhyp.formulas import Vector, derivative

_TRIALS = 256


def changing_bends(law: Law, axis: int) -> Vector:
    """∇λ · r of each wave for which that takes both signs, as formulas in the law's symbols.

    A system's waves are tried at states of many sizes.
    """
    if law.size == 1:
        return law.flux_bend(axis) if law.may_inflect(axis) else Vector([])
    if (waves := law.waves(axis)) is None:
        return Vector([])
    random = np.random.default_rng(0)
    w, medium = (10 ** random.uniform(-3, 3, (len(x), _TRIALS)) for x in (law.w, law.medium))
    is_signed = np.array([name not in law.positive_names for name in law.primitive_names])
    w[is_signed] *= random.choice([-1, 1], w.shape)[is_signed]
    found = []
    for speed, right in zip(waves.speeds, waves.right, strict=True):
        terms = Vector(
            x * derivative([speed], {y: 1})[0] for x, y in zip(right, law.w, strict=True)
        )
        values = law.evaluate(terms, medium, w=w)
        bends, noise = values.sum(axis=0), 1e-6 * abs(values).sum(axis=0)
        if (bends > noise).any() and (bends < -noise).any():
            found.append(sum(terms))
    return Vector(found)
