"""Whether the `primitives` and `waves` that a user supplies agree with the rest of the equation."""

from collections.abc import Iterable, Iterator

import numpy as np

from parhyp.equations.algebra import jacobian
from parhyp.equations.law import Array, Law
from parhyp.equations.point import Point
from parhyp.formulas import Vector

NOT_HYPERBOLIC = "is not hyperbolic"
_TOLERANCE = 1e-4  # an inverse by a few Newton steps passes


def inconsistencies(law: Law, w: Array, medium: Array) -> Iterator[str]:
    """What is wrong at this one state, in words. Derivatives show faults even at rest."""
    title, identity = type(law.equation).__name__, np.eye(law.size)
    u = law.evaluate(law.conserved, medium, w=w)

    def rows(vectors: Iterable[Vector]) -> Array:
        return np.array([law.evaluate(vector, medium, w=w, u=u) for vector in vectors])

    for name in law.lost_fields:
        yield (
            f"{name} of {title} has no effect on the flow, as the `source` that reads it has been "
            "replaced; add your rates to those of `super().source(...)`"
        )
    if law.equation._is_users("primitives"):
        there, back = rows(jacobian(law.conserved, law.w)), rows(jacobian(law.primitive, law.u))
        if _differs(there, back, identity):
            yield f"{title}.primitives is not the inverse of `conserved`; correct one of them"
    given = hasattr(law.equation, "waves") and law.equation._is_users("waves", "flux", "conserved")
    for axis in range(law.ndim) if given else ():
        if (waves := law.waves(axis)) is None:
            continue
        right, speeds = rows(waves.right), rows([waves.speeds]).T
        own = ~right[
            :, [law.primitive_names.index(k) for k in law.solenoidal_names[axis:][:1]]
        ].any(1)
        if _differs(right[own], rows(law.primitive_jacobian(axis)), (speeds * right)[own]):
            yield f"{title}.waves do not fit `flux` along {'xy'[axis]}; check `speed` and `right`"
        elif _differs(right, rows(waves.left).T, identity):
            yield f"in {title}.waves, `left` is not the inverse of `right`; check its scaling"
    yield from _solver_faults(law, w, medium)


def _solver_faults(law: Law, w: Array, medium: Array) -> Iterator[str]:
    """Between equal states a Riemann solver must give their flux. Rest would hide most faults."""
    solver, point = law.riemann_solver(), Point(law, law.w, law.medium, primitive=True)
    for axis in range(law.ndim) if solver else ():
        assert solver
        nudge = np.where(w == 0, 0.1 * law.sample[0], 0)
        states = np.array([w, w + nudge, w - nudge]).T
        states[law.size - law.cleans :] = 0  # the solver knows of no cleaning
        given, true = (
            law.evaluate(flux, medium, w=states)
            for flux in (solver(point, point, axis), law.fluxes[axis])
        )
        size = np.nanmax(abs(true), axis=1, keepdims=True)
        wrong = ~(abs(given - true) <= _TOLERANCE * size + 1e-12 * size.max()) & np.isfinite(true)
        if wrong.any():
            name = law.conserved_names[wrong.any(axis=1).argmax()]
            yield (
                f"{type(law.equation).__name__}.riemann_flux does not give the `flux` of {name} "
                f"along {'xy'[axis]} between equal states; correct one of them"
            )


def speed_faults(law: Law, axis: int, w: Array, medium: Array) -> Iterator[tuple[int, str]]:
    """The first of the states `[variable, state]` with a complex speed, or one above the bound."""
    title, matrices = type(law.equation).__name__, law.jacobians(axis, w, medium)
    speeds = np.linalg.eigvals(matrices)
    fastest = abs(speeds).max(axis=1)
    # Round-off splits a multiple speed by a root of the precision.
    noise = 1e-4 * fastest + 1e-7 * abs(matrices).max(axis=(1, 2))
    for k in np.flatnonzero(speeds.imag.max(axis=1) > noise)[:1]:
        yield (
            k,
            f"{title} {NOT_HYPERBOLIC}: it has the wave speed {max(speeds[k], key=np.imag):.3g}",
        )
    if hasattr(law.equation, "max_speed"):
        bound = law.evaluate([law.speed_bound(axis)], medium, w=w)[0]
        for k in np.flatnonzero(bound < fastest - noise)[:1]:
            fault = f"{title}.max_speed is too small along {'xy'[axis]}"
            yield k, f"{fault}: it gives {bound[k]:.4g} for a wave of the speed {fastest[k]:.4g}"


def _differs(a: Array, b: Array, product: Array) -> bool:
    """Each entry is judged by its own terms, so units do not matter."""
    terms = abs(a) @ abs(b)
    return bool((abs(a @ b - product) > _TOLERANCE * terms + 1e-12 * terms.max()).any())
