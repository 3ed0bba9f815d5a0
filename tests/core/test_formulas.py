import numpy as np
import pytest
import sympy

from parhyp import formulas as f
from parhyp.errors import InputError
from parhyp.formulas.expression import FormulaError
from parhyp.formulas.symbolic import from_sympy, to_sympy
from parhyp.kernels import GridInput

X, Y = f.symbol("x"), f.symbol("y")
# Each runs on NumPy arrays and, through NumPy's protocols, on symbols.
FUNCTIONS = {
    "rational": lambda x, y: (x - 2 * y) / (x * y + 1) - x / 3,
    "powers": lambda x, y: x**3 * y**-2 + x**2.5 + x**y + 2**x + y**0.3,
    "roots": lambda x, y: np.sqrt(x + y) * abs(x - y),
    "library": lambda x, y: np.exp(-x) * np.log(y) + np.sin(x) * np.cos(y) + np.tanh(x * y),
    "choices": lambda x, y: np.where((x > y) | ~(x <= 1), np.minimum(x, y), np.maximum(x * y, y)),
}
POINTS = np.random.default_rng(1).uniform(0.2, 2, (2, 50))


def value(formula):
    return f.evaluate([formula], {X: POINTS[0], Y: POINTS[1]})[0]


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
class TestEveryOperation:
    def test_value(self, function):
        np.testing.assert_allclose(value(function(X, Y)), function(*POINTS), rtol=1e-13)

    def test_derivative(self, function):
        step = 1e-6 * np.array([[0.6], [-0.8]])
        expected = (function(*POINTS + step) - function(*POINTS - step)) / 2e-6
        (change,) = f.derivative([function(X, Y)], {X: 0.6, Y: -0.8})
        np.testing.assert_allclose(value(change), expected, rtol=1e-6, atol=1e-8)

    def test_round_trip_through_sympy(self, function):
        x, y = sympy.symbols("x y", positive=True)
        (theirs,) = to_sympy([function(X, Y)], {X: x, Y: y})
        np.testing.assert_allclose(
            value(from_sympy(theirs, {x: X, y: Y})), function(*POINTS), rtol=1e-12
        )


def test_equal_formulas_are_one_node():
    assert f.sqrt(X * Y + 1) is f.sqrt(X * Y + 1)
    assert (0 * Y + 1 * X) is X


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: max(X, Y), "ph.maximum"),
        (lambda: float(X), "ph.sqrt"),
        (lambda: np.arctan(X), "numpy.arctan"),
    ],
)
def test_what_cannot_be_recorded_says_so(mistake, advice):
    with pytest.raises(FormulaError, match=advice):
        mistake()


@pytest.mark.parametrize(
    ("axis", "cells", "fault"),
    [(2, 1, "axis"), (-1, 1, "axis"), ("x", 1, "axis"), (0.5, 1, "axis"), (0, 0.5, "by 0.5 cells")],
)
def test_a_shift_that_makes_no_sense_is_refused(axis, cells, fault):
    with pytest.raises(InputError, match=fault):
        GridInput("q", 2).read().shift(axis, cells)


def test_shifts_add_up_and_take_the_integers_of_numpy():
    [q] = GridInput("q", 1).read()
    assert q.shift(np.int64(1), np.int32(2)).shift(0, -1).shift(1, 1).data == (-1, 3)
