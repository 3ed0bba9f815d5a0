"""The problems with a geometry. Each is put to the three schemes that take one."""

import functools

from conformance.features import Case
from conformance.refusals import is_refused

SCHEMES = "hybrid", "split", "muscl"

# Each geometry meets every equation, side, medium and source. CI runs the schemes after a line.
PROBLEMS = {
    "curved": """
        euler wall uniform gravity 2d
        acoustics where smooth numpy 2d
        water wall bottom none 2d
        mhd periodic uniform none 2d
        two_fluids inflow uniform none 2d
        isotropic free smooth none 2d
        elasticity inflow jump none 2d
        advection mixed unsteady compiled 2d
        viscous no_slip smooth none 2d
        own_drivers inflow uniform none 2d
        own_colour periodic smooth none 2d
        own_traffic custom steep none 2d
        own_gas prescribed uniform none 2d
        own_liquid outflow uniform none 2d
        dyed absorbing uniform none 2d
        acoustics wall uniform stiff 2d
        water inflow quake none 2d
        water outflow step none 2d
        mhd wall uniform none 2d
        acoustics pml uniform none 2d
        acoustics neumann uniform point 2d
    """,
    "body": """
        euler wall uniform gravity 2d
        acoustics absorbing smooth numpy 2d
        water where uniform stiff 2d
        mhd inflow uniform none 2d
        two_fluids periodic uniform none 2d
        isotropic free jump none 2d
        elasticity inflow smooth none 2d
        advection mixed unsteady compiled 2d
        viscous no_slip smooth none 2d
        own_drivers mixed uniform none 2d
        own_colour neumann smooth none 2d
        own_traffic custom steep none 2d
        own_gas prescribed uniform none 2d
        own_liquid outflow uniform none 2d
        dyed inflow uniform none 2d
        acoustics wall uniform point 2d
        mhd wall uniform none 2d
        acoustics pml uniform none 2d
        water wall bottom none 2d
        water wall step none 2d
        water wall quake none 2d
    """,
    "stretched": """
        euler wall uniform gravity 1d
        acoustics free jump none 1d
        water wall bottom none 1d
        water outflow step none 1d
        water inflow quake none 1d
        mhd periodic uniform none 1d
        two_fluids prescribed uniform none 1d
        elasticity absorbing steep none 1d
        advection mixed unsteady compiled 1d
        viscous no_slip smooth none 1d
        own_drivers neumann uniform none 1d
        own_colour periodic smooth none 1d
        own_traffic custom uniform numpy 1d
        own_bar inflow smooth none 1d
        own_gas periodic uniform stiff 1d
        own_liquid inflow uniform none 1d
        dyed wall uniform none 1d
        acoustics where uniform none 2d
        viscous inflow uniform none 2d
        acoustics pml uniform none 1d
        acoustics wall uniform point 1d
    """,
    "axial": """
        euler wall uniform gravity 2d
        acoustics where jump none 2d
        own_drivers neumann smooth none 1d
        water wall bottom none 1d
        two_fluids wall uniform none 1d
        dyed absorbing uniform none 1d
        own_liquid prescribed uniform numpy 1d
        acoustics free unsteady stiff 1d
        water outflow step none 1d
        water inflow quake none 1d
        elasticity wall uniform none 1d
        mhd wall uniform none 1d
        viscous no_slip uniform none 1d
        acoustics pml uniform none 1d
        acoustics periodic uniform none 1d
        acoustics wall uniform point 1d
    """,
    "spherical": """
        acoustics wall smooth compiled 1d
        advection mixed steep none 1d
        own_colour inflow uniform none 1d
        own_traffic custom uniform none 1d
        own_gas outflow uniform none 1d
    """,
    "curved_body": """
        euler inflow uniform none 2d
        acoustics wall uniform none 2d
    """,
    "axial_body": """
        euler wall uniform none 2d
        acoustics inflow uniform numpy 2d
    """,
}


def _cases(is_wanted):
    return [
        Case(scheme, *line.split()[:5], geometry)
        for geometry, lines in PROBLEMS.items()
        for line in lines.strip().splitlines()
        for scheme in SCHEMES
        if is_wanted(scheme, line.split()[5:])
    ]


@functools.cache
def with_geometry():
    return _cases(lambda scheme, sampled: True)


@functools.cache
def geometry_sample():
    """With all that is refused, as that costs little."""
    chosen = _cases(lambda scheme, sampled: scheme in sampled)
    return [case for case in with_geometry() if case in chosen or is_refused(case)]
