"""Von Neumann's analysis of any scheme."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack

import numpy as np
from mpi4py import MPI

from parhyp.analysis.background import CELLS, uniform_model
from parhyp.analysis.dispersion import along
from parhyp.analysis.probe import Complex, Probe, probing
from parhyp.analysis.stability_report import Stability
from parhyp.discretization.scheme import Scheme
from parhyp.equations import Acoustics, Advection, Equation, Euler, Law
from parhyp.errors import InputError, ParhypWarning, choose_keys, finite_number, positive_number
from parhyp.grid.mesh import Array
from parhyp.schemes.registry import as_scheme, check_support
from parhyp.simulation.settings import checked_comm

_SHORTEST, _LONGEST = 0.02, 8.0  # the steps that are tried, in default steps
_HALVINGS = 14


def stability(
    scheme: Scheme | str,
    equation: Equation | None = None,
    *,
    ndim: int = 1,
    state: Mapping[str, float] | None = None,
    at_cfl: float | None = None,
    angles: Iterable[float] = (0, 15, 30, 45),
    tolerance: float = 1e-8,
    comm: MPI.Intracomm | None = None,
) -> Stability:
    """The stable Courant numbers, spectrum, dispersion and dissipation, on periodic square cells.

    Args:
        equation: by default advection along each angle, or sound if the scheme needs that.
        state: the primitives to linearise about; by default 1 if positive or linear, else 0.
        at_cfl: the step of the spectrum and the curves. Without it the step is the default, and the
            curves of a method of lines are those of its operator in space.
        angles: the directions in 2D, in degrees from the x axis.
        tolerance: the growth per step that still counts as stable.
        comm: the ranks that share the result. Each of them does the whole analysis.
    """
    scheme, comm = as_scheme(scheme), checked_comm(comm)
    if ndim not in CELLS:
        raise InputError(f"ndim is {ndim!r}; give 1 or 2")
    cfl = None if at_cfl is None else positive_number("at_cfl", at_cfl)
    tolerance = positive_number("tolerance", tolerance)
    angles = _checked_angles(angles) if ndim == 2 else [0.0]
    turns = equation is None and _takes(scheme, Advection(1), ndim)
    if equation is None:
        candidates = (Advection(1), Acoustics(), Euler())
        equation = next((e for e in candidates if _takes(scheme, e, ndim)), candidates[0])
    about = _checked_state(uniform_model(equation, ndim, {}).law, state)
    check_support(scheme, uniform_model(equation, ndim, about))

    ranges, growths, directions = [], [], []
    with warnings.catch_warnings(), ExitStack() as probes:
        warnings.simplefilter("ignore", ParhypWarning)  # unstable steps are what we look for
        for k, angle in enumerate(angles):
            if turns or k == 0:
                turned = Advection(_unit(angle)[:ndim]) if turns else equation
                probe = probes.enter_context(probing(scheme, turned, ndim, about))
                tolerance = max(tolerance, probe.noise)
                growth = probe.growth(_all_modes(ndim))
                ranges.append(_stable_range(probe, growth, tolerance))
                growths.append(float(abs(growth(cfl or probe.default_cfl)).max()))
            limit = ranges[-1][1]
            if ndim == 2 and not turns:
                limit = _stable_range(probe, probe.growth(_ray(angle)), tolerance)[1]
            directions.append(along(probe, about, angle, cfl, limit))
    return Stability(
        comm,
        scheme=scheme.spelling,
        equation="Advection" if turns else repr(equation),
        ndim=ndim,
        state=about,
        sloped=probe.sloped,
        noise=probe.noise,
        tolerance=tolerance,
        least_cfl=max(low for low, _ in ranges),
        cfl=min(*(high for _, high in ranges), *(d.cfl for d in directions)),
        default_cfl=probe.default_cfl,
        at_cfl=cfl or probe.default_cfl,
        growth=max(growths),
        in_space=cfl is None and probe.is_plain,
        directions=directions,
    )


def _stable_range(
    probe: Probe, growth: Callable[[float], Complex], tolerance: float
) -> tuple[float, float]:
    """The stable Courant numbers around the default, or else the nearest below; (0, 0) if none."""

    def is_stable(cfl: float) -> bool:
        return bool(abs(growth(cfl)).max() <= 1 + tolerance)

    def edge(stable: float, trials: Iterable[float], beyond_all: float) -> float:
        for unstable in trials:
            if not is_stable(unstable):
                for _ in range(_HALVINGS):
                    middle = (stable + unstable) / 2
                    stable, unstable = (middle, unstable) if is_stable(middle) else (stable, middle)
                return round(float(stable), 4)
            stable = unstable
        return beyond_all

    shorter = probe.default_cfl * np.linspace(1, _SHORTEST, 12)
    longer = probe.default_cfl * np.geomspace(1, _LONGEST, 12)
    first = next((k for k, cfl in enumerate(shorter) if is_stable(cfl)), None)
    if first is None:
        return 0.0, 0.0
    above = longer[1:] if first == 0 else shorter[first - 1 : first]
    return edge(shorter[first], shorter[first + 1 :], 0.0), edge(shorter[first], above, math.inf)


def _all_modes(ndim: int) -> Array:
    """Those of the probe's grid, without the half that holds their complex conjugates."""
    angles = 2 * np.pi * np.fft.fftfreq(CELLS[ndim])
    axes = [abs(angles[: CELLS[ndim] // 2 + 1]), angles][:ndim]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, ndim)


def _ray(angle: float) -> Array:
    direction = np.array(_unit(angle))
    return np.outer(np.linspace(0, np.pi, 129), direction / abs(direction).max())


def _unit(angle: float) -> tuple[float, float]:
    return round(math.cos(math.radians(angle)), 15), round(math.sin(math.radians(angle)), 15)


def _takes(scheme: Scheme, equation: Equation, ndim: int) -> bool:
    return scheme.objection(uniform_model(equation, ndim, {})) is None


def _checked_angles(angles: Iterable[float]) -> list[float]:
    given = list(angles) if isinstance(angles, Iterable) else [angles]
    if not given:
        raise InputError("angles is empty; give directions in degrees, such as [0, 45]")
    return [finite_number("one of the angles", angle) for angle in given]


def _checked_state(law: Law, state: Mapping[str, float] | None) -> dict[str, float]:
    if law.fields or law.terms:
        raise InputError(
            f"{type(law.equation).__name__} has a source or parameters that vary in space, so its "
            "modes are not Fourier's; give it without them"
        )
    if not isinstance(state, Mapping | None):
        raise InputError(f"state is {state!r}; give a dict of {', '.join(law.primitive_names)}")
    about = {
        name: float(law.is_linear or law.size == 1 or name in law.positive_names)
        for name in law.primitive_names
    }
    for name, value in choose_keys("variable in state:", state or {}, about).items():
        about[name] = (positive_number if name in law.positive_names else finite_number)(
            name, value
        )
    return about
