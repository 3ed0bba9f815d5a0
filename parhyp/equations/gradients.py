"""Sorting the terms that `gradient` makes: diffusion in a flux, and products in a source."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from parhyp.errors import InputError
from parhyp.formulas import Expr, Formula, Vector, derivative, gradient, substitute, walk
from parhyp.formulas.calculus import summands


class SortedSource(NamedTuple):
    """A source, with an entry for each axis in the first two."""

    fluxes: list[Vector]  # a gradient with a constant factor is the derivative of a flux
    products: list[list[Vector]]  # the columns of B in B ∂W, by primitive
    rest: Vector  # it may hold the gradients of parameters


def gradients_in(formulas: Iterable[Expr], *, of: Iterable[Expr] | None = None) -> list[Expr]:
    """All of them, or those of what depends on these symbols."""
    found = [part for part in walk(formulas) if part.op == "gradient"]
    return found if of is None else [g for g in found if _reads(g.args, of)]


def sorted_flux(title: str, flux: Vector, w: Vector, fields: Vector, ndim: int) -> list[Vector]:
    """The hyperbolic flux, which is that of a uniform state, and the diffusive rest."""
    flux = _without_idle(flux, [*w, *fields], ndim)
    if not (slopes := gradients_in(flux)):
        return [flux, 0 * flux]
    if len(gradients_in(flux, of=w)) < len(slopes):
        raise InputError(
            f"{title}.flux uses ph.gradient of a parameter alone, which drives a flow rather than "
            "diffusion; give that slope as a parameter of its own"
        )
    level = dict.fromkeys(slopes, 0)

    def diffusive(term: Expr) -> Formula:
        if is_linear([term], slopes):  # free of cancellation
            return derivative([term], {g: g for g in slopes})[0]
        return term - substitute([term], level)[0]

    hyperbolic = substitute(flux, level)
    parts = list(walk(hyperbolic))
    by_zero = any(part.op == "div" and part.args[1].value == 0 for part in parts)
    if by_zero or not all(math.isfinite(part.value or 0) for part in parts):
        raise InputError(
            f"{title}.flux is not finite where a gradient is zero, so no step is short enough; "
            "add a small number under the root, or to the divisor"
        )
    return [hyperbolic, Vector(sum(map(diffusive, summands(part))) for part in flux)]


def sorted_source(title: str, rates: Vector, w: Vector, fields: Vector, ndim: int) -> SortedSource:
    idle = (g for g in gradients_in(rates, of=w) if g.data >= ndim)
    rates, nothing = substitute(rates, dict.fromkeys(idle, 0)), 0 * rates
    slopes = gradients_in(rates, of=w)
    rest = substitute(rates, dict.fromkeys(slopes, 0)) if slopes else rates
    factors = [derivative(rates, {g: 1}) for g in slopes]
    if not is_linear(rates, slopes) or any(map(gradients_in, factors)):
        raise InputError(
            f"{title}.source is not linear in ph.gradient of the state, or multiplies two "
            "gradients; write diffusion in `flux`, and give a known slope as a parameter"
        )
    fluxes, products = [nothing] * ndim, [[nothing] * len(w) for _ in range(ndim)]
    for g, factor in zip(slopes, factors, strict=True):
        axis, [inner] = g.data, g.args
        varies = Vector(_reads([entry], [*w, *fields]) for entry in factor)
        fluxes[axis] = fluxes[axis] - (1 - varies) * factor * inner
        for k, variable in enumerate(w):
            products[axis][k] += varies * factor * derivative([inner], {variable: 1})[0]
        rest += varies * factor * derivative([inner], {m: gradient(m)[axis] for m in fields})[0]
    return SortedSource(fluxes, products, rest)


def _without_idle(formulas: Vector, varying: list[Expr], ndim: int) -> Vector:
    """Gradients of constants, and along an axis that the domain lacks, are zero."""
    idle = [g for g in gradients_in(formulas) if g.data >= ndim or not _reads(g.args, varying)]
    return substitute(formulas, dict.fromkeys(idle, 0)) if idle else formulas


def is_linear(formulas: Iterable[Expr], slopes: list[Expr]) -> bool:
    formulas = Vector(formulas)
    switches = (part for part in walk(formulas) if part.is_boolean)
    factors = (entry for g in slopes for entry in derivative(formulas, {g: 1}))
    return not (slopes and _reads([*switches, *factors], slopes))


def _reads(formulas: Iterable[Expr], symbols: Iterable[Expr]) -> bool:
    return not set(symbols).isdisjoint(walk(formulas))
