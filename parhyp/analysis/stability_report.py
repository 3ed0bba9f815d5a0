"""The result of `stability`, as a table and a picture."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from parhyp.analysis.dispersion import SAMPLES, Direction
from parhyp.analysis.report import Report, columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELLS_PER_WAVE = (32, 16, 8, 4)
_LEAST_ERROR = 1e-7  # a long wave magnifies the noise


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Report):
    """Courant numbers from `least_cfl` to `cfl` are stable. `directions` has one entry in 1D."""

    scheme: str
    equation: str
    ndim: int
    state: dict[str, float]
    sloped: bool  # the scheme has a limiter, and was linearised on a gentle slope
    noise: float  # of the measurement, in a growth factor
    tolerance: float  # as given, or the noise if that is larger
    least_cfl: float
    cfl: float  # infinite if eight default steps are stable, and 0 if no step is
    default_cfl: float
    at_cfl: float  # of `growth`, the spectra and, unless `in_space`, the curves
    growth: float  # the largest factor by which a step multiplies any mode
    in_space: bool  # the curves are those of the operator in space
    directions: list[Direction]

    def _lines(self) -> list[str]:
        state = ", ".join(f"{name} = {value:g}" for name, value in self.state.items())
        lines = [f"{self.scheme} for {self.equation} in {self.ndim}D, about {state}"]
        if self.sloped:
            lines.append("It has a limiter: this is how it acts on smooth data away from extrema")
        if self.cfl == 0:
            lines.append(f"Unstable: every step tried grows by more than {self.tolerance:.1g}")
        elif self.cfl == math.inf:
            lines.append("Stable for every CFL number tried")
        else:
            start = f"from {self.least_cfl:g} " if self.least_cfl else ""
            lines.append(f"Stable for CFL numbers {start}up to {self.cfl:g}")
        which = "the default " if self.at_cfl == self.default_cfl else ""
        lines.append(
            f"At {which}CFL {self.at_cfl:.4g} the largest growth factor is {self.growth:.7g}"
        )
        if self.ndim == 2:
            rows = [(f"{d.angle:g}°", f"{d.cfl:.4f}") for d in self.directions]
            lines += ["", *columns([("direction", "largest CFL"), *rows])]
        return [*lines, "", f"Errors of the fastest wave, {self._subject}", *self._errors()]

    @property
    def _subject(self) -> str:
        return "from the operator in space" if self.in_space else f"at CFL {self.at_cfl:.4g}"

    def _errors(self) -> list[str]:
        rows: list[tuple[object, ...]] = [("cells per wavelength", *_CELLS_PER_WAVE)]
        picked = [2 * SAMPLES // cells - 1 for cells in _CELLS_PER_WAVE]
        for d in self.directions:
            theta, suffix = d.wavenumbers[picked], f", {d.angle:g}°" * (self.ndim == 2)
            speed = d.dispersion[picked] / theta - 1
            amplitude = np.expm1(-2 * np.pi * d.dissipation[picked] / theta)
            for label, errors in ("speed", speed), ("amplitude per period", amplitude):
                rows.append((label + suffix, *map(self._number, errors)))
        return columns(rows)

    def _number(self, error: float) -> str:
        floor = max(self.noise, _LEAST_ERROR)
        return f"{error:+.2e}" if abs(error) > floor else f"< {floor:.0e}"

    def _draw(self, figure: "Figure") -> None:
        figure.set_size_inches(13, 4.2)
        figure.suptitle(f"{self.scheme}, {self.equation}", fontsize="medium")
        spectrum, dispersion, dissipation = figure.subplots(1, 3)
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        spectrum.plot(circle.real, circle.imag, color="black", linewidth=0.8)
        theta = self.directions[0].wavenumbers
        dispersion.plot(theta, theta, color="black", linewidth=0.8, label="exact")
        dissipation.axhline(0, color="black", linewidth=0.8)
        for d in self.directions:
            label = f"{d.angle:g}°, CFL up to {d.cfl:.3g}" if self.ndim == 2 else "physical mode"
            factors = np.concatenate([d.spectrum.ravel(), d.spectrum.ravel().conj()])
            spectrum.plot(factors.real, factors.imag, ".", markersize=2)
            dispersion.plot(theta, d.dispersion, label=label)
            dissipation.plot(theta, d.dissipation)
        if self.ndim == 1 and self.in_space and d.branches.shape[1] > 1:
            faint = dict(color="gray", markersize=1.5, zorder=0)
            dispersion.plot(theta, d.branches.real, ".", **faint)[0].set_label("other modes")
            dissipation.plot(theta, -d.branches.imag, ".", **faint)
            dispersion.plot(theta, d.modified_wavenumber, "--", label="modified wavenumber")
        spectrum.set(title=f"Growth factors at CFL {self.at_cfl:.3g}", aspect="equal")
        dispersion.set(title=f"Dispersion, {self._subject}", xlabel="θ = kh", ylabel="Re θ'")
        dissipation.set(title="Dissipation", xlabel="θ = kh", ylabel="decay per cell travelled")
        dispersion.legend(fontsize="small")
