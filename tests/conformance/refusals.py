"""The combinations that are refused. All others must be accepted, so this list may only shrink."""

REFUSALS = {
    "advection|own_traffic wall|where": "a flow in one direction has no mirror image",
    "fully_discrete euler|water|own_traffic|own_gas": "it solves linear equations only",
    "fully_discrete|central|hybrid_faces !uniform": "it takes no parameters that vary in space",
    "dual|fveg smooth|steep|jump": "it takes a medium in a source only",
    "fveg advection|elasticity|own_traffic|own_bar": "it needs waves like those of sound",
    "central 2d": "it is for 1D only",
}


def is_refused(case):
    return any(map(case.matches, REFUSALS))
