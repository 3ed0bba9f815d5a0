"""Conservation laws as formulas. Nothing here knows of grids, PETSc or compilers."""

from parhyp.equations.equation import Equation, Wave
from parhyp.equations.fan import RiemannSolver
from parhyp.equations.fluids import Euler, ShallowWater
from parhyp.equations.law import Law
from parhyp.equations.linear import Acoustics, Elasticity, LinearSystem
from parhyp.equations.mhd import MHD
from parhyp.equations.point import Point
from parhyp.equations.scalar import Advection, BuckleyLeverett, Burgers
from parhyp.equations.terms import Term
from parhyp.equations.tracers import WithTracers
from parhyp.equations.two_fluids import TwoFluids
from parhyp.equations.viscous import NavierStokes

__all__ = [
    "MHD",
    "Acoustics",
    "Advection",
    "BuckleyLeverett",
    "Burgers",
    "Elasticity",
    "Equation",
    "Euler",
    "Law",
    "LinearSystem",
    "NavierStokes",
    "Point",
    "RiemannSolver",
    "ShallowWater",
    "Term",
    "TwoFluids",
    "Wave",
    "WithTracers",
]
