"""Tables 4.1 and 4.3 of Lukáčová, Morton and Warnecke (2004), to the printed digits."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.cases import case

pytestmark = pytest.mark.filterwarnings("ignore:.*unstable")

GRIDS = (20, 40, 80, 160, 320)
ADVECTED = {
    "A": (0.138311, 0.026628, 0.005990, 0.001455, 0.000361),
    "C": (1.036531, 0.649852, 0.370421, 0.198350, 0.102650),
}


def error(name, scheme, cells, cfl):
    solution = ph.solve(case(name).problem, scheme, cells, cfl=cfl, sampling="point")
    return 2 * np.linalg.norm([solution.errors(variable).l2 for variable in "puv"])


@pytest.mark.parametrize(
    ("scheme", "printed"),
    [
        (ph.FVEG("A", "trapezoid", False), (0.074389, 0.014173, 0.003220, 0.000783, 0.000194)),
        (ph.FVEG("B", "trapezoid", False), (1.141908, 0.315654, 0.080285, 0.020136, 0.005038)),
        (ph.FVEG("C", "exact"), (0.698391, 0.358860, 0.188042, 0.096310, 0.048745)),
        (ph.LaxWendroff(), (0.297976, 0.073712, 0.018567, 0.004649, 0.001163)),
    ],
    ids=["A", "B", "C", "LW"],
)
def test_table_4_1(scheme, printed):
    assert [error("acoustics", scheme, n, 0.8) for n in GRIDS] == pytest.approx(printed, abs=6e-7)


@pytest.mark.parametrize("variant", "AC")
def test_table_4_3_with_simpsons_rule(variant):
    found = [error("acoustics-advected", ph.FVEG(variant, limiter=False), n, 0.7) for n in GRIDS]
    assert found == pytest.approx(ADVECTED[variant], abs=6e-7)


@pytest.mark.parametrize("variant", "AC")
def test_table_4_3_with_the_trapezoid_rule_agrees_until_round_off_has_grown(variant):
    scheme, stable = ph.FVEG(variant, "trapezoid", limiter=False), ADVECTED[variant]
    assert error("acoustics-advected", scheme, 160, 0.7) == pytest.approx(stable[3], abs=6e-7)
    assert error("acoustics-advected", scheme, 320, 0.7) > 1.1 * stable[4]
