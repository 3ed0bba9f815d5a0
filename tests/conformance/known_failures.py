"""The checks that the product fails today. Each rule matches exactly the checks that fail."""

from typing import NamedTuple


class Failure(NamedTuple):
    reason: str
    checks: dict  # from the names of invariants to a list of patterns, as `Case.matches` takes them

    def matches(self, case, invariant):
        return any(
            invariant in names.split() and any(map(case.matches, patterns))
            for names, patterns in self.checks.items()
        )


COMPACT = "compact|compact_implicit"
ONE_STEP = "muscl|fveg|lax_wendroff"
SECOND_ORDER = "muscl|muscl_semi|dual|fveg|central"
FLUIDS = "euler|water|own_gas"

KNOWN_FAILURES = [
    # Media
    Failure(
        "Compact is unstable where the medium jumps or is steep",
        {
            "growth": [
                f"{COMPACT} acoustics|elasticity jump|steep",
                f"{COMPACT} own_bar jump|steep !inflow|custom",
                f"{COMPACT} advection jump outflow|neumann|absorbing",
                "compact_implicit advection jump inflow",
            ],
            "steady": [f"{COMPACT} jump"],
            "conservation": ["compact acoustics jump"],
            "mirror": [
                "compact_implicit acoustics steep outflow",
                "compact_implicit acoustics jump",
            ],
            "units": ["compact_implicit acoustics jump periodic"],
        },
    ),
    Failure(
        "Hybrid is not symmetric at a jump in the medium",
        {"mirror": ["hybrid jump", "hybrid own_traffic steep"]},
    ),
    Failure(
        "MUSCL gains energy where a primitive jumps with the medium",
        {"growth": ["muscl own_bar jump wall"]},
    ),
    # Water and gravity
    Failure(
        "an array is constant in its cells as a bottom, but interpolated as a depth",
        {"raster": [""]},
    ),
    Failure(
        "over a curved bottom, Neumann holds no level, so the error of its closure adds up",
        {
            "steady growth": ["hybrid|muscl|muscl_semi bottom neumann"],
            "order": ["bottom neumann hybrid|muscl|fveg|lax_wendroff"],
        },
    ),
    Failure(
        "the ghost cells of an open side do not continue a sloping bottom",
        {
            "steady": ["muscl|muscl_semi bottom inflow|custom|mixed|where"],
            "order": [f"{SECOND_ORDER}|lax_wendroff bottom inflow"],
        },
    ),
    # Sides
    Failure(
        "a source that is split off makes Neumann first order",
        {
            "order": [
                f"{ONE_STEP} neumann {FLUIDS}",
                "muscl|fveg neumann !jump !none",
                "muscl neumann smooth",
                "lax_wendroff neumann own_traffic",
            ]
        },
    ),
    Failure(
        "a limiter that acts beside a Neumann side makes the order erratic",
        {"order": ["muscl_semi euler neumann none 2d"]},
    ),
    Failure(
        "Neumann loses an order where the flux of a uniform state varies with the medium",
        {"order": ["hybrid|compact neumann smooth advection|own_bar"]},
    ),
    Failure(
        "a stream that enters through an absorbing layer feeds a growing mode",
        {
            "growth": [
                "dual absorbing euler|own_gas none 1d",
                "lax_wendroff absorbing advection|euler 2d",
            ]
        },
    ),
    Failure(
        "ghost cells in a corner take the data of the bottom or top side alone",
        {
            "diagonal": [
                f"{ONE_STEP}|dual inflow|neumann|custom|mixed",
                "fully_discrete inflow acoustics|elasticity",
            ]
        },
    ),
    Failure(
        "Compact treats the axes unequally where there is an Inflow",
        {"diagonal": [f"{COMPACT} inflow|mixed|where"]},
    ),
    Failure(
        "Compact's filter feeds a growing mode between walls in 2D",
        {"growth": ["compact 2d uniform|smooth wall|where !advection|own_traffic !point"]},
    ),
    # 1D in 2D
    Failure(
        "the faces layout closes open sides unlike the 1D scheme, and bends a wave at a wall",
        {
            "plane": ["hybrid_faces outflow|neumann|mixed"],
            "channel": ["hybrid_faces"],
        },
    ),
    Failure(
        "FullyDiscrete traces an inflow along characteristics in 1D, but not in its unsplit step",
        {"plane": ["fully_discrete inflow|mixed acoustics|elasticity"]},
    ),
    # Units
    Failure(
        "in small units, an implicit step hands a Custom side a negative pressure",
        {"units": ["compact_implicit euler custom"]},
    ),
]
