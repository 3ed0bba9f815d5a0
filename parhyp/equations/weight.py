"""The part of a fluid's source that its pressure can hold up, such as gravity."""

from functools import lru_cache
from typing import NamedTuple

from parhyp.equations.algebra import depends
from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.law import Law
from parhyp.formulas import Expr, Vector, derivative, substitute
from parhyp.formulas.calculus import summands


class Weight(NamedTuple):
    """Formulas in the law's symbols. The first two have one entry for each axis."""

    rates: list[Vector]  # the force along the axis, and its work
    rest: list[Vector]  # the least slope of the primitives at which the pressure bears it
    other_source: Vector


@lru_cache(maxsize=8)
def weight_of(law: Law) -> Weight | None:
    """The terms of the momentum's source that are free of the velocity, if there are any.

    Shallow water with friction has none: its uniform flow down a slope matters more than its rest.
    """
    if all(rate.value == 0 for rate in law.source):
        return None
    forms = [form for axis in range(law.ndim) if (form := fluid_form(law, axis))]
    # The velocities, or the momenta if those are the primitives
    moving = Vector(
        w for form in forms for w in law.w if substitute([form.velocity], {w: 0})[0].value == 0
    )
    if not len(forms) == len(moving) == law.ndim:
        return None
    others, rates, slopes = [list(summands(rate)) for rate in law.source], [], []
    unknown = Vector([*moving, *(slope for along in law.slopes for slope in along)])

    def take(row: Vector, chosen: list[Expr]) -> Expr:
        terms = others[_index(row)]
        terms[:] = [term for term in terms if term not in set(chosen)]
        return Vector([sum(chosen)])[0]

    def is_work(term: Expr) -> bool:
        at_rest = substitute([term], dict.fromkeys(moving, 0))[0]
        return at_rest.value == 0 and not any(
            depends(derivative([term], {w: 1}), unknown) for w in moving
        )

    work, energy = Vector([0]), forms[0].energy
    if forms[0].is_gas:
        work = Vector([take(energy, list(filter(is_work, others[_index(energy)])))])
    for form, along in zip(forms, moving, strict=True):
        terms = others[_index(form.momentum)]
        still = [term for term in terms if not depends([term], unknown)]
        force = take(form.momentum, still if form.is_gas or len(still) == len(terms) else [])
        [own_work] = substitute(work, {w: 0 for w in moving if w is not along})
        rates.append(force * form.momentum + own_work * energy)
        rise = Vector(
            0 if w in set(moving) else derivative([form.pressure], {w: 1})[0] for w in law.w
        )
        slopes.append(rise * (force / sum(rise * rise)))
    if all(part.value == 0 for slope in slopes for part in slope):
        return None
    return Weight(rates, slopes, Vector(map(sum, others)))


def _index(unit: Vector) -> int:
    return [part.value for part in unit].index(1)
