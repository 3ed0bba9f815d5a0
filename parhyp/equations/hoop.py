"""What a law gains around an axis or a centre: the flux of the directions that the grid lacks.

With m of those, U_t + (r^m F)_r / r^m = m H / r. For a fluid, H is its pressure.
"""

import copy
from contextlib import suppress
from itertools import chain

import numpy as np

from parhyp.equations.algebra import depends
from parhyp.equations.equation import Equation
from parhyp.equations.law import Law, pairs
from parhyp.equations.ring_stress import ring_stress
from parhyp.errors import InputError, UnsupportedError
from parhyp.formulas import Expr, Vector, substitute

_SUPPLY = (
    "give it a method `hoop_flux` of the primitives, that returns by conserved name the flux "
    "around the axis, which is p for the radial momentum of a fluid, or {} if it has no vectors"
)


def hoop_flux(law: Law) -> Vector:
    """H, in the law's symbols: the equation's own, or else that of an isotropic fluid."""
    axis, equation = law.ndim - 1, law.equation
    outward = Vector(x for name, x in _named(law).items() if name in equation.mirrored(axis))
    if reason := _objection(law, outward):
        raise UnsupportedError(
            f"{type(equation).__name__} {reason}, so it takes no symmetry; solve it in the plane"
        )
    if (own := law.given_hoop_flux) is not None:
        return own
    if law.size == 1 and not len(outward):
        return 0 * law.w
    if not (len(outward) and _is_isotropic(law)):
        raise InputError(f"the geometric terms of {equation!r} cannot be derived; {_SUPPLY}")
    signs = law.mirror_signs(axis, equation.mirrored(axis))
    assert signs
    return Vector(signs[1] < 0) * substitute(law.fluxes[axis], dict.fromkeys(outward, 0))


def _objection(law: Law, outward: Vector) -> str | None:
    if law.solenoidal_names:
        return "has a solenoidal field"
    if law.diffusion and depends(law.diffusion.potentials, outward) and not ring_stress(law, 1):
        return "diffuses a vector, but not by the stress of a Newtonian fluid"
    slopes = Vector(x for w, x in zip(law.w, law.change, strict=True) if w in set(outward))
    if depends([*chain(*law.state_products)], slopes):
        return "has a product with the gradient of a vector"
    if law.ndim == 2 and {*law.across_names, *law.absent_names, *_third(law)}:
        return "has a third velocity, which would turn about the axis"
    across = Vector(x for name, x in _named(law).items() if name in law.across_names)
    return "turns the flow about the axis" if depends(law.source, across) else None


def _third(law: Law) -> set[str]:
    """A w beside u and v is one, even if it is not named so."""
    return {"w"} if {"u", "v", "w"} <= set(law.primitive_names) else set()


def _is_isotropic(law: Law) -> bool:
    """Whether turning its vectors turns its flux, and its stress at rest ignores any shear flow."""
    with suppress(InputError):  # an equation for 1D alone does not say
        plane = law if law.ndim == 2 else Law(_weightless(law.equation), 2)
        named, (w, medium) = _named(plane), plane.sample
        along_x, along_y = (
            Vector(named[x] for x in plane.equation.mirrored(k) if x in named) for k in (0, 1)
        )
        signs = [plane.mirror_signs(k, plane.equation.mirrored(k)) for k in (0, 1)]
        if signs[0] is None or signs[1] is None or len(along_x) != len(along_y):
            return False
        turned = substitute(plane.fluxes[1], pairs((along_x, along_y), (along_y, along_x)))
        sheared = substitute(plane.fluxes[0], dict.fromkeys(along_x, 0))
        still = substitute(sheared, dict.fromkeys(along_y, 0))
        f, g, moving, resting = (
            plane.evaluate(each, medium, w=w) for each in (plane.fluxes[0], turned, sheared, still)
        )
        return np.allclose(np.sort(f), np.sort(g), atol=0) and np.allclose(moving, resting, atol=0)
    return False


def _weightless(equation: Equation) -> Equation:
    """Its gravity suits one dimension only."""
    other = copy.copy(equation)
    object.__setattr__(other, "_acceleration", lambda: None)
    return other


def _named(law: Law) -> dict[str, Expr]:
    return dict(zip(law.primitive_names, law.w, strict=True))
