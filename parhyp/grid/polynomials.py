"""Exact weights to interpolate and differentiate averages and point values."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from parhyp.grid.layout import Place


def value_weights(known: Sequence[Place], wanted: Place) -> tuple[float, ...]:
    """Weights that give the polynomial through the known data at the wanted place."""
    return _weights(tuple(known), _moment, wanted)


def slope_weights(known: Sequence[Place], position: float) -> tuple[float, ...]:
    """Weights that give that polynomial's derivative at a point, times the cell width.

    These are the moment conditions (2.11) of Zeng (2018).
    """
    return _weights(tuple(known), _slope, Place(position, averaged=False))


def bend_weights(known: Sequence[Place]) -> tuple[float, ...]:
    """Likewise for the second derivative at 0, times the square of the cell width."""
    return _weights(tuple(known), _bend, Place(0.0, averaged=False))


def half_cell_places(offsets: Sequence[int], *, from_node: bool) -> list[Place]:
    """Nodes and averages in turn, at these numbers of half cells from a node or a cell's centre."""
    return [Place(offset / 2, averaged=(offset % 2 == 1) == from_node) for offset in offsets]


@cache
def gauss_rule(points: int) -> tuple[tuple[float, float], ...]:
    """Offsets from a cell's centre in cell widths, with weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return tuple(zip((nodes / 2).tolist(), (weights / 2).tolist(), strict=True))


def _moment(place: Place, power: int) -> Fraction:
    centre, half = Fraction(place.centre), Fraction(1, 2)
    if place.averaged:
        return ((centre + half) ** (power + 1) - (centre - half) ** (power + 1)) / (power + 1)
    return centre**power


def _slope(place: Place, power: int) -> Fraction:
    return power * Fraction(place.centre) ** max(power - 1, 0)


def _bend(place: Place, power: int) -> Fraction:
    return power * _slope(place, max(power - 1, 0))


@cache
def _weights(
    known: tuple[Place, ...], functional: Callable[[Place, int], Fraction], place: Place
) -> tuple[float, ...]:
    size = len(known)
    rows = [
        [*(_moment(k, power) for k in known), functional(place, power)] for power in range(size)
    ]
    for column in range(size):  # Gauss-Jordan: in floating point, high orders would lose all digits
        pivot = next(k for k in range(column, size) if rows[k][column])
        rows[pivot], rows[column] = rows[column], [x / rows[pivot][column] for x in rows[pivot]]
        for k in set(range(size)) - {column}:
            rows[k] = [x - rows[k][column] * y for x, y in zip(rows[k], rows[column], strict=True)]
    return tuple(float(row[-1]) for row in rows)
