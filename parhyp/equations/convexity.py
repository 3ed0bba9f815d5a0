"""Which waves are genuinely nonlinear, linearly degenerate or neither, in Lax's terms."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from parhyp.equations.law import Law
from parhyp.formulas import Expr, Vector, derivative

_TRIALS = 256


class Bend(NamedTuple):
    """∇λ · r of one wave, in the law's symbols."""

    formula: Expr
    is_zero: bool  # as for a contact
    inflects: bool  # whether it takes both signs


@lru_cache(maxsize=8)
def bends(law: Law, axis: int) -> list[Bend]:
    """Of each wave, if they have a closed form. A system's are tried at states of many sizes."""
    if law.size == 1:
        [formula] = law.flux_bend(axis)
        return [Bend(formula, formula.value == 0, law.may_inflect(axis))]
    if (waves := law.waves(axis)) is None:
        return []
    random, found = np.random.default_rng(0), []
    w, medium = (10 ** random.uniform(-3, 3, (len(x), _TRIALS)) for x in (law.w, law.medium))
    is_signed = np.array([name not in law.positive_names for name in law.primitive_names])
    w[is_signed] *= random.choice([-1, 1], w.shape)[is_signed]
    for speed, right in zip(waves.speeds, waves.right, strict=True):
        terms = right * Vector(derivative([speed], {each: 1})[0] for each in law.w)
        if law.cleans and right[-1].value != 0:  # the cleaning waves stay small
            terms = 0 * terms
        values = law.evaluate(terms, medium, w=w)
        noise = 1e-6 * abs(values).sum(axis=0)
        signs = [bool((sign * values.sum(axis=0) > noise).any()) for sign in (-1, 1)]
        found.append(Bend(Vector([sum(terms)])[0], not any(signs), all(signs)))
    return found
