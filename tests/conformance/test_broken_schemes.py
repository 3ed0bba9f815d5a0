"""Every invariant catches a scheme with the fault that it is there for."""

import itertools

import pytest
from mpi4py import MPI
from petsc4py import PETSc

import parhyp as ph
from conformance.features import SCHEMES, Case, Method, Rusanov
from conformance.invariants import INVARIANTS

TRACINGS, WALLS = itertools.count(), []


class Leaky(Rusanov):
    def rates(self, stencil):
        return {"cells": super().rates(stencil)["cells"] - 1e-8 * stencil.state["cells"]}


class Lopsided(Rusanov):
    def viscosity(self, stencil, axis):
        return stencil.point().max_speed(axis)


class Sticky(Rusanov):
    """Has more viscosity in a problem with a wall."""

    def objection(self, model):
        WALLS.append(ph.Wall() in model.problem.boundary.values())

    def viscosity(self, stencil, axis):
        return super().viscosity(stencil, axis) * (1 + 1e-5 * WALLS[-1])


class Viscous(Rusanov):
    """With its viscosity times a function of the stencil and the axis."""

    factor: object = None

    def viscosity(self, stencil, axis):
        return super().viscosity(stencil, axis) * self.factor(stencil, axis)


class Blind(Viscous):
    """Claims to take a geometry, and ignores it."""

    has_geometry = True


WATER, SOUND = "water periodic uniform none 1d", "acoustics periodic uniform none"
FAULTS = {
    "steady": (Leaky(), WATER),
    "raster": (Rusanov(), "water wall step none 1d"),
    "equilibrium": (Rusanov(), "euler wall uniform gravity 1d"),
    "conservation": (Leaky(), WATER),
    "bounds": (Viscous(lambda stencil, axis: 0.01), "own_traffic outflow jump none 1d"),
    "mirror": (Lopsided(), WATER),
    "diagonal": (Viscous(lambda stencil, axis: 1 + 1e-5 * axis), f"{SOUND} 2d"),
    "units": (Viscous(lambda stencil, axis: 1 + 1e-6 * stencil.per_h[axis]), WATER),
    "plane": (Viscous(lambda stencil, axis: 1 + 1e-5 * len(stencil.axes)), f"{SOUND} 2d"),
    "channel": (Sticky(), f"{SOUND} 2d"),
    "restart": (Viscous(lambda stencil, axis: 1 + 1e-13 * next(TRACINGS)), WATER),
    "ranks": (Viscous(lambda stencil, axis: 1 + 1e-13 * MPI.COMM_WORLD.rank), WATER),
    "order": (Rusanov(), WATER),
    "growth": (Viscous(lambda stencil, axis: -0.03), f"{SOUND} 1d"),
    "turned": (Blind(lambda stencil, axis: 1), f"{SOUND} 2d curved"),
    "identity": (Blind(lambda s, axis: 1 - 4 * bool(s.model.mapping)), f"{WATER} stretched"),
    "unfelt": (Blind(lambda stencil, axis: 1), "acoustics inflow uniform none 2d body"),
    "shore": (Blind(lambda stencil, axis: 1), "water wall bottom none 1d stretched"),
    "implicit": (Blind(lambda s, axis: 1 + ("ts_type" in PETSc.Options())), f"{WATER} stretched"),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(k, marks=[pytest.mark.mpi(min_size=2)] * (k == "ranks")) for k in INVARIANTS],
)
def test_a_broken_scheme_is_caught(name, monkeypatch):
    scheme, features = FAULTS[name]
    monkeypatch.setitem(SCHEMES, f"fails_{name}", Method(scheme, order=2, balanced=True))
    case, invariant = Case(f"fails_{name}", *features.split()), INVARIANTS[name]
    assert invariant.applies(case)
    assert invariant(case) > invariant.limit(case)
