"""Hyperbolic conservation laws on PETSc.

The public interface is the names in `__all__`, those of `parhyp.finite_volume`, and
`parhyp.cases.case`. All else is private.
"""

from parhyp import launcher as _launcher  # noqa: F401  (first, as it starts MPI)
from parhyp import parallel as _parallel
from parhyp.analysis import compare, converge, stability
from parhyp.boundaries import (
    PML,
    Absorbing,
    Custom,
    Inflow,
    Neumann,
    Outflow,
    Periodic,
    Prescribed,
    Wall,
    Where,
)
from parhyp.boundaries.free_surface import FreeSurface
from parhyp.boundaries.no_slip import NoSlip
from parhyp.discretization.scheme import Scheme
from parhyp.equations import (
    MHD,
    Acoustics,
    Advection,
    BuckleyLeverett,
    Burgers,
    Elasticity,
    Equation,
    Euler,
    LinearSystem,
    NavierStokes,
    ShallowWater,
    TwoFluids,
    Wave,
    WithTracers,
)
from parhyp.errors import (
    InputError,
    OutputError,
    ParhypError,
    ParhypWarning,
    SolverError,
    UnsupportedError,
)
from parhyp.formulas import (
    Vector,
    cos,
    exp,
    gradient,
    log,
    maximum,
    minimum,
    sin,
    sqrt,
    tanh,
    where,
)
from parhyp.grid.mapping import Mapped
from parhyp.grid.obstacle import Obstacle
from parhyp.output.reader import load
from parhyp.output.solution import Solution
from parhyp.point_source import MomentSource, PointSource, Ricker
from parhyp.problem import Problem
from parhyp.rasters import raster
from parhyp.schemes.central import OverlappingCentral
from parhyp.schemes.compact import Compact
from parhyp.schemes.dual import DualFV
from parhyp.schemes.fully_discrete import FullyDiscrete
from parhyp.schemes.fveg import FVEG
from parhyp.schemes.hybrid import Hybrid
from parhyp.schemes.lax_wendroff import LaxWendroff
from parhyp.schemes.muscl import MUSCL
from parhyp.schemes.staggered import Staggered
from parhyp.simulation import Simulation, solve
from parhyp.version import __version__ as __version__

__all__ = [
    "FVEG",
    "MHD",
    "MUSCL",
    "PML",
    "Absorbing",
    "Acoustics",
    "Advection",
    "BuckleyLeverett",
    "Burgers",
    "Compact",
    "Custom",
    "DualFV",
    "Elasticity",
    "Equation",
    "Euler",
    "FreeSurface",
    "FullyDiscrete",
    "Hybrid",
    "Inflow",
    "InputError",
    "LaxWendroff",
    "LinearSystem",
    "Mapped",
    "MomentSource",
    "NavierStokes",
    "Neumann",
    "NoSlip",
    "Obstacle",
    "Outflow",
    "OutputError",
    "OverlappingCentral",
    "ParhypError",
    "ParhypWarning",
    "Periodic",
    "PointSource",
    "Prescribed",
    "Problem",
    "Ricker",
    "Scheme",
    "ShallowWater",
    "Simulation",
    "Solution",
    "SolverError",
    "Staggered",
    "TwoFluids",
    "UnsupportedError",
    "Vector",
    "Wall",
    "Wave",
    "Where",
    "WithTracers",
    "compare",
    "converge",
    "cos",
    "exp",
    "gradient",
    "load",
    "log",
    "maximum",
    "minimum",
    "raster",
    "sin",
    "solve",
    "sqrt",
    "stability",
    "tanh",
    "where",
]

_parallel.install_exit_hook()
