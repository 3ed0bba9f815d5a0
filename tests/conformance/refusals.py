"""The combinations that are refused. All others must be accepted, so this list may only shrink."""

from conformance.features import BODY, CURVED, MAPPED, RADIAL

REFUSALS = {
    "advection|own_traffic|own_drivers|own_colour wall|where": "it has no mirror image",
    "free|pml !acoustics|elasticity|isotropic": "they are for sound and elastic waves",
    "pml !hybrid|staggered": "it has no PML",
    "pml unsteady": "a PML is matched to a steady medium",
    "free elasticity compact|compact_implicit 2d": "it would be unstable, as with prescribed",
    "prescribed compact|compact_implicit 2d": "it would be unstable",
    "hybrid_faces free acoustics": "it would be unstable in the corners",
    "central|hybrid_faces !uniform": "it takes no parameters that vary in space",
    "dual|fveg smooth|steep|jump|unsteady !viscous": "it takes no medium that the waves feel",
    "fveg advection|elasticity|own_traffic|own_bar|own_liquid|own_drivers|mhd": "no sound",
    "staggered !acoustics|elasticity": "it is for sound and elastic waves",
    "staggered unsteady": "it takes no parameters that vary in time",
    "no_slip !viscous": "it needs viscosity",
    "viscous|own_drivers dual|central|hybrid_faces": "it takes no diffusion",
    "own_colour|two_fluids !hybrid|split|muscl|muscl_semi": "it takes no non-conservative product",
    "mhd 2d !hybrid|split|muscl|muscl_semi": "it has no divergence cleaning",
    "central 2d": "it is for 1D only",
    "!box !hybrid|split|fully_discrete|muscl|muscl_semi": "it takes no geometry",
    "pml !box": "a PML is matched to equal rectangles",
    f"point {MAPPED}|{RADIAL}": "a point source is spread over equal rectangles",
    f"hybrid jump|steep {MAPPED}": "on a mapped grid it takes no medium with jumps",
    f"neumann {CURVED}": "grid lines meet the sides at a slant",
    f"elasticity wall|where|free|mixed {CURVED}": "an anisotropic solid has no oblique mirror",
    f"prescribed acoustics|elasticity|own_liquid {CURVED}": "it needs whole vectors, and waves",
    f"bottom|step|quake {BODY}": "obstacles take no bottom",
    f"hybrid bottom|step|quake {RADIAL}": "it takes no bottom together with a symmetry",
    f"periodic {RADIAL}": "a radius is not periodic",
    f"elasticity|isotropic|own_bar|mhd {RADIAL}": "their geometric terms are not derived",
}


def is_refused(case):
    return any(map(case.matches, REFUSALS))
