"""Conservation laws as formulas. Nothing here knows of grids, PETSc or compilers."""

from parhyp.equations.equation import Equation, Wave
from parhyp.equations.fan import RiemannSolver
from parhyp.equations.fluids import Euler, ShallowWater
from parhyp.equations.law import Law
from parhyp.equations.linear import Acoustics, Elasticity, LinearSystem
from parhyp.equations.point import Point
from parhyp.equations.scalar import Advection, BuckleyLeverett, Burgers
from parhyp.equations.terms import Term
from parhyp.equations.tracers import WithTracers

__all__ = [
    "Acoustics",
    "Advection",
    "BuckleyLeverett",
    "Burgers",
    "Elasticity",
    "Equation",
    "Euler",
    "Law",
    "LinearSystem",
    "Point",
    "RiemannSolver",
    "ShallowWater",
    "Term",
    "Wave",
    "WithTracers",
]
