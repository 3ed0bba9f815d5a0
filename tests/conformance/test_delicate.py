"""Checks that each guard one delicate place. CI runs them whatever its sample holds."""

import pytest

from conformance import problems
from conformance.features import Case
from conformance.invariants import INVARIANTS

CHECKS = {
    "the filter beside a wall": "growth compact acoustics wall uniform none 2d",
    "two layers that meet": "growth muscl acoustics absorbing uniform none 2d",
    "thin layers that meet": "growth hybrid acoustics absorbing uniform none 2d",
    "a corner of two inflows": "diagonal lax_wendroff acoustics inflow uniform compiled 2d",
    "a corner of a wall and an inflow": "diagonal lax_wendroff acoustics mixed uniform none 2d",
    "a gradient and a split source": "order lax_wendroff own_traffic neumann uniform none 1d",
    "given values in a medium": "order hybrid acoustics prescribed smooth none 1d",
    "given values in a medium that moves": "order hybrid acoustics prescribed unsteady none 1d",
    "a source's rate at a restart": "restart central advection periodic uniform numpy 1d",
    "waves between steps in a bottom": "growth split water periodic step none 1d",
    "stiff sources on nodes": "mirror hybrid acoustics periodic uniform stiff 1d",
    "stiff sources and an idle velocity": "channel hybrid acoustics wall uniform stiff 2d",
    "an inexact Jacobian of a stiff source": "order dual euler inflow uniform stiff 1d",
    "a slow shock in an isothermal gas": "plane muscl_semi own_gas custom uniform none 2d",
    "Newton's method on zeros": "steady compact_implicit acoustics free uniform none 1d",
    "a slow gas at a window in a wall": "growth muscl euler where uniform none 2d",
    "a fast drag at a wall": "growth hybrid acoustics wall uniform stiff 1d",
    "a body's band at and near an outflow": "growth split acoustics outflow smooth none 2d body",
}

# Faults in combinations that the thinning may leave out
FAILING = {
    "a mirror puts a kink into a pressure that holds a force, and a fast drag keeps it there": (
        "order dual acoustics free uniform stiff 1d"
    ),
}


def failing(place):
    mark = pytest.mark.xfail(reason=place, raises=AssertionError, strict=True)
    return pytest.param(place, marks=mark)


@pytest.mark.parametrize("place", [*CHECKS, *map(failing, FAILING)])
def test_check(place):
    name, *features = (CHECKS | FAILING)[place].split()
    case, invariant = Case(*features), INVARIANTS[name]
    assert invariant(case) <= invariant.limit(case)


@pytest.mark.xfail(
    reason="a zero gradient feeds sound where a body's wall falls away towards an Outflow",
    raises=AssertionError,
    strict=True,
)
def test_a_body_that_crosses_an_outflow(monkeypatch):
    monkeypatch.setattr(problems, "DISC", (0.08, 0.42, 0.13))
    test_check("a body's band at and near an outflow")
