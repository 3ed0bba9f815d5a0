"""What a scheme does to plane waves that travel in one direction."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from parhyp.analysis.probe import Complex, Probe
from parhyp.grid.mesh import Array

SAMPLES = 96  # wavenumbers up to π


@dataclass(frozen=True, eq=False)
class Direction:
    """The fastest wave is exp(iθ(x - at)) with x in cell widths; the scheme puts θ' for θ in it."""

    angle: float  # in degrees from the x axis
    cfl: float  # the largest stable Courant number
    wavenumbers: Array  # θ: up to π, or to 2π if a cell also holds point values
    dispersion: Array  # Re θ', ideally θ
    dissipation: Array  # -Im θ', the decay per cell travelled, ideally 0
    modified_wavenumber: Array | None  # θ' that the last site's rate shows for the exact wave
    spectrum: Complex  # [wavenumber, branch]: the factors by which a step multiplies all modes
    branches: Complex  # [wavenumber, branch]: θ' for all modes, the spurious ones too


def along(
    probe: Probe, state: Mapping[str, float], angle: float, cfl: float | None, limit: float
) -> Direction:
    """Without `cfl`, the curves of a pure method of lines are those of its operator in space."""
    ndim = probe.model.ndim
    normal = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])[:ndim]
    has_points = any(not place.averaged for site in probe.layout for place in site.places)
    theta = np.arange(1, (1 + has_points) * SAMPLES + 1) * np.pi / SAMPLES
    modes, step = np.outer(theta, normal), cfl or probe.default_cfl
    speed, exact = _exact_wave(probe, state, normal, modes)

    in_space = cfl is None and probe.is_plain
    values, vectors = np.linalg.eig(probe.rates(modes) if in_space else probe.step(modes)(step))
    rates = values if in_space else np.log(values + 1e-300) / probe.dt(step)
    # The physical branch is the one that holds most of the exact wave.
    shares = abs(np.linalg.pinv(vectors) @ exact[..., None])[..., 0]
    branches = np.asarray(1j * rates / speed, dtype=np.complex128)
    physical = branches[np.arange(len(theta)), shares.argmax(axis=1)]
    dispersion = physical.real
    if not in_space:
        dispersion = np.unwrap(dispersion, period=2 * np.pi / abs(speed * probe.dt(step)))

    modified = None
    if probe.has_rates:
        last = slice(-probe.model.law.size, None)
        rate, wave = (probe.rates(modes) @ exact[..., None])[:, last, 0], exact[:, last]
        modified = -((wave.conj() * rate).sum(axis=1) / (abs(wave) ** 2).sum(axis=1)).imag / speed
    spectrum = probe.growth(modes)(step)
    return Direction(angle, limit, theta, dispersion, -physical.imag, modified, spectrum, branches)


def _exact_wave(
    probe: Probe, state: Mapping[str, float], normal: Array, modes: Array
) -> tuple[float, Complex]:
    """The speed of the fastest wave, and its unknowns `[mode, unknown]` in one cell."""
    law = probe.model.law
    w = np.array([state[name] for name in law.primitive_names], dtype=float)
    jacobian = sum(
        n * np.transpose([law.evaluate(column, [], w=w) for column in law.primitive_jacobian(axis)])
        for axis, n in enumerate(normal)
    )
    speeds, shapes = (part.real for part in np.linalg.eig(jacobian))
    fastest = np.argmax(abs(speeds) + 1e-9 * speeds)
    primitive = shapes[:, fastest]
    conserved = law.evaluate(law.conserved_change, [], w=w, change=primitive)
    unknowns = []
    for site in probe.layout:
        centres, widths = np.array([(place.centre, place.averaged) for place in site.places]).T
        factor = np.exp(1j * modes @ centres) * np.sinc(modes * widths / (2 * np.pi)).prod(axis=1)
        unknowns.append(np.outer(factor, primitive if site.primitive else conserved))
    # Across a flow that has no part along this direction, measure against unit speed.
    return float(speeds[fastest]) if abs(speeds[fastest]) > 1e-14 else 1.0, np.hstack(unknowns)
