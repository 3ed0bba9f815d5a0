"""The perfectly matched layer."""

from dataclasses import replace

import pytest

import parhyp as ph

QUIET = ph.Problem(ph.Acoustics(), [(0, 1)] * 2, dict(p=0, u=0, v=0), ph.PML(0.2), 1)


def solve(scheme="hybrid", **changes):
    return ph.solve(replace(QUIET, **changes), scheme, 16)


@pytest.mark.parametrize(
    ("words", "attempt"),
    [
        ("muscl.* has no PML", lambda: solve("muscl")),
        ("neither Acoustics nor.*use Absorbing", lambda: solve(equation=ph.Euler())),
        ("mean flow.*use Absorbing", lambda: solve(equation=ph.Acoustics(mean_flow=(0, 0.1)))),
        ("varies in time", lambda: solve(equation=ph.Acoustics(c=lambda x, y, t: 1 + t))),
        ("not a number of cells", lambda: solve(boundary=ph.PML(12))),
        ("width of PML", lambda: ph.PML(0)),
        ("whole side", lambda: ph.Where(lambda x, y: x > 0, ph.PML(0.2), ph.Wall())),
    ],
)
def test_what_it_cannot_do_is_refused(words, attempt):
    with pytest.raises(ph.InputError, match=words):
        attempt()
