"""The checks that the product fails today. Each rule matches exactly the checks that fail."""

from typing import NamedTuple


class Failure(NamedTuple):
    reason: str
    checks: dict  # from the names of invariants to a list of patterns, as `Case.matches` takes them
    geometry: str = "box"  # a pattern that holds besides

    def matches(self, case, invariant):
        return case.matches(self.geometry) and any(
            invariant in names.split() and any(map(case.matches, patterns))
            for names, patterns in self.checks.items()
        )


COMPACT = "compact|compact_implicit"

KNOWN_FAILURES = [
    # Water and gravity
    Failure(
        "over a curved bottom, Neumann holds no level, so the error of its closure adds up",
        {
            "steady": ["hybrid|split|muscl|muscl_semi bottom neumann"],
            "growth": ["hybrid|split|muscl|muscl_semi bottom neumann !stiff"],
            "order": ["bottom neumann hybrid|lax_wendroff !stiff"],
        },
    ),
    Failure(
        "the depth that a Custom side gives stands on the last cell's bottom; its level would do",
        {"steady": ["split|muscl|muscl_semi bottom custom"]},
    ),
    Failure(
        "the ghost cells of an Inflow do not continue a sloping bottom",
        {"order": ["dual|fveg|central|lax_wendroff bottom|quake inflow"]},
    ),
    # Sides
    Failure(
        "the ghost cells of a Neumann side mirror the medium, which costs an order",
        {"order": ["split|muscl neumann smooth|unsteady"]},
    ),
    Failure(
        "in 2D, the order is erratic where a stream enters through Neumann sides",
        {
            "order": [
                "muscl|lax_wendroff advection neumann 2d",
                "muscl|muscl_semi|lax_wendroff euler neumann 2d",
            ]
        },
    ),
    Failure(
        "Neumann loses an order where the flux of a uniform state varies with the medium",
        {"order": ["hybrid|compact neumann smooth advection|own_bar"]},
    ),
    Failure(
        "a stream that enters through an absorbing layer feeds a growing mode on a coarse grid",
        {
            "growth": [
                "dual absorbing euler|own_gas none 1d",
                "lax_wendroff absorbing advection 2d",
            ]
        },
    ),
    Failure(
        "noise builds up a drift at a side with zero gradient, ever more slowly",
        {
            "growth": [
                "hybrid_faces acoustics|euler mixed none",
                "hybrid_faces elasticity outflow",
                "lax_wendroff euler outflow|neumann 2d",
            ]
        },
    ),
    Failure(
        "FullyDiscrete fills the ghost cells in a corner from the bottom or top side alone",
        {
            "diagonal": [
                "fully_discrete acoustics|elasticity inflow|outflow|neumann|absorbing|mixed",
                "fully_discrete advection inflow|neumann|mixed",
            ]
        },
    ),
    Failure(
        "Compact treats the axes unequally where there is an Inflow",
        {"diagonal": [f"{COMPACT} inflow|mixed|where !jump|steep|smooth"]},
    ),
    Failure(
        "Compact lets eddies grow at an Outflow window in a fluid at rest, and warns of it",
        {"growth": ["compact euler where"]},
    ),
    Failure(
        "under a fast drag, a given velocity does not fix the density that enters; a run warns",
        {"order": ["prescribed stiff water|own_gas|own_liquid !hybrid_faces"]},
    ),
    # 1D in 2D
    Failure(
        "the faces layout closes open sides unlike the 1D scheme, and bends a wave at a wall",
        {
            "plane": ["hybrid_faces outflow|neumann", "hybrid_faces mixed !advection"],
            "channel": ["hybrid_faces"],
        },
    ),
    Failure(
        "FullyDiscrete traces an inflow along characteristics in 1D, but not in its unsplit step",
        {"plane": ["fully_discrete inflow|mixed acoustics|elasticity"]},
    ),
    Failure(
        "FullyDiscrete closes a Neumann side at a lower order in its unsplit step",
        {"plane": ["fully_discrete acoustics neumann"]},
    ),
    Failure(
        "where a wall meets a side with values, the viscous closure has one order less",
        {"channel": ["hybrid viscous inflow|mixed"]},
    ),
    Failure(
        "with a stiff source in a medium, the split step differs from that in 1D by 2e-5",
        {"plane": ["split own_traffic mixed smooth stiff"]},
    ),
    # Order
    Failure(
        "in 2D the error has not yet settled in so short a run on 12² and 24² cells",
        {
            "order": [
                "hybrid 2d periodic uniform|bottom none euler|water|elasticity|own_traffic",
                "hybrid 2d periodic uniform none own_gas|own_liquid|mhd|two_fluids",
                "hybrid 2d periodic smooth acoustics|advection",
                "hybrid 2d inflow own_traffic",
                "hybrid 2d inflow acoustics compiled|numpy",
                "compact 2d inflow own_traffic",
                "fully_discrete 2d wall acoustics compiled|numpy",
            ]
        },
    ),
    Failure(
        "at a Custom side the order is only 0.7 on 24² and 48² cells, and 0.83 on the next pair",
        {"order": ["lax_wendroff elasticity custom smooth 2d"]},
    ),
    Failure(
        "at a Custom side the order is only 0.7 on this pair of grids, and more on the next",
        {"order": ["hybrid two_fluids custom 1d"]},
    ),
    Failure(
        "the wiggles from an Outflow have the order 1.45 on 256 cells, and 2 only from 2048",
        {"order": ["lax_wendroff own_traffic mixed 1d"]},
    ),
    # Units
    Failure(
        "in small units, an implicit step hands a Custom side a negative pressure",
        {"units": ["compact_implicit euler custom"]},
    ),
    Failure(
        "a stiff source's error is judged by the largest variable where one is 1e9 times smaller",
        {"units": ["dual stiff euler|water", "hybrid stiff mhd where"]},
    ),
    Failure(
        "without waves in closed form, Compact differs by about 1e-8 in other units at an Inflow",
        {"units": ["compact own_liquid inflow 2d"]},
    ),
    Failure(
        "without such waves, the faces layout differs by 2e-7 in other units at Prescribed sides",
        {"units": ["hybrid_faces own_liquid prescribed 2d"]},
    ),
]

_WITH_GEOMETRY = [
    Failure(
        "a scalar that a medium carries in through a Neumann side beside a body converges slowly",
        {"order": ["hybrid own_colour neumann smooth body"]},
    ),
    Failure(
        "on a mapped grid, sound grows slowly between walls that have windows",
        {"growth": ["hybrid acoustics where stretched"]},
    ),
    Failure(
        "cut cells do not balance a weight, so an atmosphere stirs at a body",
        {"equilibrium": ["split|muscl body"]},
    ),
    Failure(
        "at rest, noise builds up a drift where the band around a body meets an Outflow",
        {"growth": ["hybrid outflow body"]},
    ),
    Failure(
        "on a mapped grid the fallback keeps no plane wave plane, even if the grid only stretches",
        {"plane channel": ["hybrid viscous stretched"]},
    ),
    Failure(
        "on a stretched grid a viscous plane wave differs from that in 1D by up to 1e-8",
        {"plane": ["split|muscl viscous stretched"], "channel": ["muscl viscous stretched"]},
    ),
    Failure(
        "under a radial gravity that does not vanish on the axis, the drift is of first order",
        {"equilibrium": ["axial"]},
    ),
    Failure(
        "the band around a body limits the components of a vector along x and y",
        {"turned": ["curved_body"]},
    ),
    Failure(
        "on a curved grid a stream along a body's straight wall changes by 1.1e-12",
        {"unfelt": ["curved_body"]},
    ),
    Failure(
        "on a mapped grid an Inflow acts on the face alone, which is less accurate than its ghosts",
        {"identity": ["split viscous inflow stretched"]},
    ),
    Failure(
        "where a jump in the medium crosses a face of an Inflow, its mean data fit no cell",
        {"steady": ["elasticity inflow jump curved"]},
    ),
    Failure(
        "at curved no-slip walls the axes differ by 1e-7, and the error exceeds that in a box",
        {"diagonal identity": ["hybrid viscous no_slip smooth curved"]},
    ),
    Failure(
        "a stiff source's error is judged by components along x and y, which differ once turned",
        {"turned": ["stiff"]},
    ),
    Failure(
        "with a velocity that varies in time, the turned run takes one step more",
        {"turned": ["hybrid advection unsteady"]},
    ),
    Failure(
        "as in a box, the error has not yet settled in so short a run on 12² and 24² cells",
        {"order": ["hybrid curved mhd periodic"]},
    ),
]
KNOWN_FAILURES += [failure._replace(geometry="!box") for failure in _WITH_GEOMETRY]
