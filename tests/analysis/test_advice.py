"""The manual's table of what each scheme supports."""

import re

import pytest

import parhyp as ph
from examples import ROOT
from parhyp.problem import Model
from parhyp.schemes.registry import SCHEMES

# By column: an equation, and the dimensions
QUESTIONS = [
    (ph.Acoustics(), 2),
    (ph.Euler(), 1),
    (ph.Advection(1), 1),
    (ph.Acoustics(c=lambda x: 1 + x), 1),
]


@pytest.mark.parametrize("name", SCHEMES)
def test_the_table_says_what_the_schemes_say(name):
    page = (ROOT / "docs" / "which-scheme.md").read_text(encoding="utf-8")
    claims = re.search(rf"^\| \[`{name}`\].*", page, re.MULTILINE)[0].split(" | ")[2:]
    for (equation, ndim), claim in zip(QUESTIONS, claims, strict=False):
        state = dict.fromkeys(equation.variables(), 1)
        model = Model(ph.Problem(equation, [(0, 1)] * ndim, state, ph.Outflow(), 1))
        assert claim == ("no" if SCHEMES[name]().objection(model) else "yes")
