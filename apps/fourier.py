"""The papers' Fourier analyses, repeated on the running code by `ph.stability`.

    python fourier.py [limits] [dispersion] [resolution]

takes a few seconds, and leaves hybrid-dispersion.png and compact-wavenumber.png.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import parhyp as ph

SPEAKS = MPI.COMM_WORLD.rank == 0

# The operators of the hybrid paper: order, bias and the limit in its Table 2
HYBRID = {
    "1up": (2, 0, 1.0),
    "2up": (3, 0, 0.409),
    "3ub": (4, 0, 0.808),
    "3up": (4, 1, 0.309),
    "4ub": (5, 0, 0.494),
}
FVEG = {
    ("A", "simpson"): 0.75,
    ("A", "trapezoid"): 0.96,
    ("C", "simpson"): 0.79,
    ("C", "trapezoid"): 0.99,
}
COMPACT = ph.Compact(implicit=False, filter_passes=0, safeguards=False)
# Table 1 of the compact paper: a, b, c, α, β, and the spacing of the data in cells
RIVALS = {
    "SPS": (3 / 2, 0, 0, 1 / 4, 0, 1),
    "CTS": (14 / 9, 1 / 9, 0, 1 / 3, 0, 1),
    "LSPS": (1.302, 0.993, 0.037, 0.577, 0.089, 1),
    "CCS-T6": (16 / 9, -17 / 18, 0, -1 / 12, 0, 1 / 2),
    "CCS-T8": (2, -61 / 50, -2 / 25, -3 / 20, 0, 1 / 2),
}


def say(*words):
    if SPEAKS:
        print(*words, flush=True)


def hybrid(name):
    order, bias, _ = HYBRID[name]
    return ph.stability(ph.Hybrid(order=order, bias=bias, safeguards=False))


def limits():
    rows = [(f"hybrid {name}", printed, hybrid(name)) for name, (*_, printed) in HYBRID.items()]
    for (variant, rule), printed in FVEG.items():
        scheme = ph.FVEG(variant, rule, limiter=False, safeguards=False)
        rows.append((f"FVEG {variant}, {rule}", printed, ph.stability(scheme, ndim=2)))
    rows.append(("Lax-Wendroff", 1, ph.stability(ph.LaxWendroff(), ph.Acoustics(), ndim=2)))
    rows.append(("compact with RK4", "-", ph.stability(COMPACT)))
    say("\nlargest CFL         printed  obtained")
    for name, printed, found in rows:
        say(f"{name:19} {printed:>7} {found.cfl:9.4f}")


def dispersion():
    """Figures 2.1 and 2.2 of the hybrid paper."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    speeds, decays = figure.subplots(2, 2)
    for name in HYBRID:
        (wave,) = hybrid(name).directions
        physical = wave.dispersion - 1j * wave.dissipation
        for k, mode in enumerate([physical, wave.branches.sum(axis=1) - physical]):
            speeds[k].plot(wave.wavenumbers, mode.real, label=name)
            decays[k].plot(wave.wavenumbers, -mode.imag)
    speeds[0].plot(wave.wavenumbers, wave.wavenumbers, "k", linewidth=0.8, label="exact")
    speeds[0].legend()
    for k, mode in enumerate(["physical", "spurious"]):
        speeds[k].set(title=f"Dispersion of the {mode} mode", xlabel="θ", ylabel="Re θ'")
        decays[k].set(title=f"Dissipation of the {mode} mode", xlabel="θ", ylabel="-Im θ'")
    if SPEAKS:
        figure.savefig("hybrid-dispersion.png", dpi=90)


def modified_wavenumbers():
    """θ up to π, and θ' by scheme: ours as measured, the others from (2.26) and (2.27)."""
    (wave,) = ph.stability(COMPACT).directions
    resolved = slice(len(wave.wavenumbers) // 2)
    theta, curves = wave.wavenumbers[resolved], {"CHVM": wave.modified_wavenumber[resolved]}
    for name, (a, b, c, alpha, beta, spacing) in RIVALS.items():
        right = sum(w * np.sin(k * spacing * theta) / k for k, w in enumerate((a, b, c), start=1))
        left = 1 + 2 * alpha * np.cos(theta) + 2 * beta * np.cos(2 * theta)
        curves[name] = right / left / spacing
    return theta, curves


def resolution():
    """Figure 2.1 of the compact paper."""
    figure = Figure(layout="constrained")
    panel = figure.add_subplot(xlabel="θ", ylabel="θ'", title="Modified wavenumber")
    theta, curves = modified_wavenumbers()
    say("\nscheme  largest |θ' - θ| up to θ = π")
    for name, curve in curves.items():
        say(f"{name:7} {abs(curve - theta).max():.4f}")
        panel.plot(theta, curve, label=name)
    panel.plot(theta, theta, "k:", label="exact")
    panel.legend()
    if SPEAKS:
        figure.savefig("compact-wavenumber.png", dpi=90)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (limits, dispersion, resolution)}
    for chosen in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[chosen]()
