"""A layered bar whose primitive, the strain, jumps with the medium."""

import numpy as np
import pytest

import parhyp as ph
from conformance.equations import Bar


def layers(x):
    return np.where(x % 1 < 0.5, 1.0, 4.0)


@pytest.mark.parametrize("scheme", ["muscl", "fully-discrete:order=7"])
@pytest.mark.parametrize("rho", [1.0, layers], ids=["modulus", "both"])
def test_it_is_solved_as_if_the_stress_were_the_primitive(scheme, rho):
    def stress(x):
        return np.exp(-(((x - 10) / 3) ** 2))

    def speed(x):
        return np.sqrt(layers(x) / (rho(x) if callable(rho) else rho))

    bar, sound = (
        ph.Problem(equation, [(0, 20)], initial, ph.Periodic(), 60)
        for equation, initial in (
            (Bar(layers, rho), lambda x: dict(strain=stress(x) / layers(x), u=0)),
            (ph.Acoustics(c=speed, rho=rho), lambda x: dict(p=-stress(x), u=0)),
        )
    )
    ours, theirs = (ph.solve(problem, scheme, 480) for problem in (bar, sound))
    assert abs(layers(ours.x) * ours.gather("strain") + theirs.gather("p")).max() < 5e-3
