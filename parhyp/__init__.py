"""Hyperbolic conservation laws on PETSc.

The public interface is the names in `__all__`. Every submodule is private and may change.
"""

__version__ = "0.1.0"

from parhyp import parallel as _parallel
from parhyp.boundaries import Inflow, Neumann, Outflow, Periodic, Wall, Where
from parhyp.equations import (
    Acoustics,
    Advection,
    BuckleyLeverett,
    Burgers,
    Elasticity,
    Equation,
    Euler,
    LinearSystem,
    ShallowWater,
    Wave,
)
from parhyp.errors import (
    InputError,
    OutputError,
    ParhypError,
    ParhypWarning,
    SolverError,
    UnsupportedError,
)
from parhyp.formulas import cos, exp, gradient, log, maximum, minimum, sin, sqrt, tanh, where
from parhyp.output.reader import load
from parhyp.output.solution import Solution
from parhyp.problem import Problem
from parhyp.schemes.hybrid import Hybrid
from parhyp.simulation import Simulation, solve

__all__ = [
    "Acoustics",
    "Advection",
    "BuckleyLeverett",
    "Burgers",
    "Elasticity",
    "Equation",
    "Euler",
    "Hybrid",
    "Inflow",
    "InputError",
    "LinearSystem",
    "Neumann",
    "Outflow",
    "OutputError",
    "ParhypError",
    "ParhypWarning",
    "Periodic",
    "Problem",
    "ShallowWater",
    "Simulation",
    "Solution",
    "SolverError",
    "UnsupportedError",
    "Wall",
    "Wave",
    "Where",
    "cos",
    "exp",
    "gradient",
    "load",
    "log",
    "maximum",
    "minimum",
    "sin",
    "solve",
    "sqrt",
    "tanh",
    "where",
]

_parallel.install_exit_hook()
