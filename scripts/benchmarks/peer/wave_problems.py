"""Two problems of waves in media, in NumPy alone, so that any interpreter can read them."""

import functools

import numpy as np

# A ring pulse that travels 10 wavelengths through a smooth medium, in a periodic unit square
WAVELENGTH, RING_TIME, MODES = 1 / 30, 0.31, 256


def speed(x, y):
    return 1 + 0.2 * np.sin(2 * np.pi * x + 0.7) * np.cos(4 * np.pi * y + 0.4)


def ring(x, y):
    """The pressure at rest: 16 plane waves under a bell."""
    angles = np.linspace(0, np.pi, 16, endpoint=False)
    phases = np.multiply.outer(x - 0.5, np.cos(angles)) + np.multiply.outer(y - 0.5, np.sin(angles))
    bell = np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / WAVELENGTH**2)
    return bell * np.cos(2 * np.pi * phases / WAVELENGTH).mean(axis=-1)


def points(count):
    return np.meshgrid(*[np.arange(count) / count] * 2)


@functools.cache
def _spectrum(time):
    """Of the pressure, by Fourier's method in space and Taylor's of order 16 in time."""
    k = 2 * np.pi * np.fft.fftfreq(MODES, 1 / MODES)
    laplacian = -(k[:, None] ** 2 + k[: MODES // 2 + 1] ** 2)
    squares, steps = speed(*points(MODES)) ** 2, int(abs(time) * 500) + 1

    def mean_of_neighbours(p):  # those a step before and after
        total = term = p
        for n in range(2, 18, 2):
            term = squares * np.fft.irfft2(laplacian * np.fft.rfft2(term))
            term *= (time / steps) ** 2 / (n * (n - 1))
            total = total + term
        return total

    before = ring(*points(MODES))
    now = mean_of_neighbours(before)
    for _ in range(steps - 1):
        before, now = now, 2 * mean_of_neighbours(now) - before
    return np.fft.fft2(now) / MODES**2


def ring_at(time, count):
    """The pressure at `points(count)`."""
    waves = np.exp(
        2j * np.pi * np.outer(np.arange(count) / count, np.fft.fftfreq(MODES, 1 / MODES))
    )
    return (waves @ _spectrum(time) @ waves.T).real


# An explosion in three solid layers, in a square whose sides no wave reaches
SHOT_CELLS, SHOT_TIME, FREQUENCY, DELAY = 300, 0.33, 12.0, 0.125
SHOT = 0.5 + 0.5 / SHOT_CELLS  # both coordinates; a cell's centre


def layers(y):
    """The density, and Lamé's λ and μ. The interfaces lie on faces."""
    layer = np.searchsorted([0.4, 0.45], y)
    rho, cp, cs = np.take([[2.5, 2.2, 2.0], [2.0, 1.5, 1.0], [1.15, 0.85, 0.55]], layer, axis=1)
    return rho, rho * (cp**2 - 2 * cs**2), rho * cs**2


def ricker(t):
    square = (np.pi * FREQUENCY * (t - DELAY)) ** 2
    return (1 - 2 * square) * np.exp(-square)


def distance(values, reference):
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))
