"""Which edits of an equation a restart notices, and which rewrites it lets pass."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.equations import Law
from parhyp.simulation.definition import agree, define

STATE = dict(a=np.linspace(49, 51, 16), b=np.ones(16))


def definition(formula, part="flux"):
    class Model(ph.Equation):
        primitive = "a b"
        positive = "b"

        def conserved(self, a, b):
            return dict(a=a, m=b * (formula(a, b) if part == "conserved" else 1))

        def primitives(self, a, m):
            return dict(a=a, b=m)

        def flux(self, a, b):
            return [formula(a, b) if part == "flux" else a, b]

        def source(self, a, b):
            return dict(a=formula(a, b) if part == "source" else 0)

    return define(Law(Model(), 1))


@pytest.mark.parametrize("part", ["conserved", "flux", "source"])
def test_a_small_edit_of_any_part_is_noticed(part):
    old, new = (definition(lambda a, b, k=k: k * a * b, part) for k in (3, 3 + 1e-9))
    assert not agree(old, new, STATE.items())


EDITS = {
    "where the solution is": lambda a, b, k: ph.minimum(a, 20 + k * (a - 20)),
    "far above": lambda a, b, k: ph.where(a > 1e20, k * a, a),
    "below zero": lambda a, b, k: ph.where(a < 0, k * a, a),
    "nearly dry": lambda a, b, k: ph.where(b < 1e-10, k * a, a),
    "a narrow band": lambda a, b, k: ph.where(abs(a * b - 777) < 0.01, k * a, a),
    "a narrow bump": lambda a, b, k: a + k * ph.exp(-1e6 * (a - 321) ** 2),
    "a corner": lambda a, b, k: ph.where((a > 300) & (a < 301) & (b > 70) & (b < 75), k, a),
    "a moved jump": lambda a, b, k: ph.where(a / b > 1500 + k, a, 0),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_of_one_piece_is_noticed(name):
    old, new = (definition(lambda a, b, k=k: EDITS[name](a, b, k)) for k in (1.1, 1.2))
    assert not agree(old, new, STATE.items())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (lambda a, b: (a + b) ** 3 - a**3, lambda a, b: b * (3 * a * (a + b) + b * b)),
        (lambda a, b: 1 / ((a + b) - a), lambda a, b: 1 / b),
        (lambda a, b: ph.sqrt(a * b), lambda a, b: ph.sqrt(a) * ph.sqrt(b)),
        (lambda a, b: b**1.4, lambda a, b: ph.exp(1.4 * ph.log(b))),
        (lambda a, b: ph.exp(a + b), lambda a, b: ph.exp(a) * ph.exp(b)),
        (lambda a, b: ph.tanh(a), lambda a, b: 1 - 2 / (ph.exp(2 * a) + 1)),
        (lambda a, b: ph.sin(a * 0.1 * b), lambda a, b: ph.sin(a * b / 10)),
        (lambda a, b: ph.minimum(a, b), lambda a, b: (a + b - abs(a - b)) / 2),
        (lambda a, b: ph.where(a / b < 0.3, 1, a), lambda a, b: ph.where(a >= 0.3 * b, a, 1)),
        (lambda a, b: a * b, lambda a, b: a * ph.maximum(b, 0)),
    ],
)
def test_an_equal_formula_passes(old, new):
    assert agree(definition(old), definition(new), STATE.items())
