"""The cases of the whole matrix, and the sample of them that covers every pair of values."""

import functools
import heapq
import itertools
import random
from collections import Counter

from conformance.features import FEATURES, Case
from conformance.refusals import is_refused

GRADIENTS = "viscous|own_drivers|own_colour|mhd|two_fluids"
MEANINGLESS = [
    "isotropic|dyed",  # in a box they add nothing to the other solid and the other gases
    "gravity !euler|own_gas|viscous",
    "where|hybrid_faces 1d",
    "own_bar 2d",
    "fully_discrete euler|water|own_traffic|own_gas|own_liquid",  # there it is `split`
    f"fully_discrete {GRADIENTS}",
    "fully_discrete !uniform",
    "mhd prescribed",  # it needs a value for each of up to seven waves, whose speeds pass zero
    "point two_fluids",
    "own_scheme steep|jump|step",  # how it treats a jump is its author's affair
    "compact_implicit 2d !uniform",  # one would take as long as fifty others
    "staggered stiff",  # as would this, since it follows a decay with short steps
]

# These keep the matrix affordable. A case stays all the same if a pair of values needs it.
THINNED = [
    "elasticity|own_traffic|own_bar !none",
    "advection point",
    "euler compiled|numpy",
    "water compiled|point",
    "own_gas numpy|point",
    "elasticity|own_traffic smooth",
    "own_bar uniform",
    "elasticity 1d",
    "steep !acoustics",
    "steep !none",
    "steep !periodic|wall|outflow",
    "!uniform !none !wall|inflow",
    "!uniform !none !hybrid|split|muscl|compact",
    "compact_implicit|muscl_semi|lax_wendroff|own_scheme !none !periodic|wall|inflow",
    "compact_implicit|muscl_semi|lax_wendroff|own_scheme !uniform !periodic|wall|inflow|outflow",
    "!none mixed|custom !advection|acoustics",
    "2d compact_implicit",
    "2d !none !wall|inflow",
    "2d !none advection|own_gas",
    "2d !none hybrid_faces|muscl_semi|lax_wendroff|own_scheme !wall",
    "2d !uniform !none",
    "2d !uniform neumann|absorbing|custom|mixed|where",
    "2d !uniform !acoustics|water outflow|inflow",
    "2d !uniform own_traffic",
    "2d !uniform muscl_semi|lax_wendroff|own_scheme !wall",
    "2d !acoustics|euler|advection neumann|absorbing|custom|mixed|where",
    "2d muscl_semi|own_scheme|hybrid_faces own_gas|own_traffic",
    "staggered !acoustics|elasticity",
    "staggered numpy !periodic|wall|inflow|outflow",
    "own_gas gravity",
    "split advection|acoustics|elasticity uniform !periodic|wall",
    "split advection|acoustics|elasticity uniform !none",
    "free !acoustics|elasticity",
    "free elasticity !hybrid|staggered|split|muscl",
    "pml !acoustics|elasticity",
    "pml !hybrid|staggered !uniform",
    "pml !hybrid|staggered !none",
    "prescribed|free compiled|point",
    "prescribed|free !none !hybrid|split|muscl",
    "prescribed|free !uniform !hybrid|split|muscl|compact",
    "prescribed own_traffic|own_gas",
    "2d prescribed|free !uniform",
    "2d prescribed !acoustics|euler",
    "2d prescribed muscl_semi|own_scheme",
    "unsteady|quake|stiff !periodic|inflow",
    "unsteady|quake !none",
    "unsteady !acoustics",
    "stiff !uniform",
    "stiff !acoustics|euler",
    "2d unsteady|quake|stiff",
    "own_liquid !none",
    "own_liquid !hybrid|split|compact|muscl",
    "2d own_liquid !wall|inflow",
    f"{GRADIENTS} !none !periodic",
    f"{GRADIENTS} !none !muscl|hybrid",
    f"{GRADIENTS} !uniform !periodic|inflow|no_slip",
    f"{GRADIENTS} !hybrid|split|muscl|compact !periodic|inflow",
    f"2d {GRADIENTS} !periodic|wall|no_slip|inflow|outflow",
    f"2d {GRADIENTS} !hybrid|split|muscl",
    f"2d {GRADIENTS} !uniform",
    "no_slip !viscous",
]

ALWAYS_SAMPLED = [
    "hybrid|split|muscl euler outflow none 2d",
    "hybrid|muscl water wall bottom none 2d",
    "hybrid|muscl acoustics inflow smooth none 2d",
]
WITH_FAULTS = [Case("lax_wendroff", "elasticity", "custom", "smooth", "none", "2d")]
UNPAIRED = [  # no pair calls for their invariants or their faults
    Case("muscl", "water", "wall", "step", "none", "1d"),
    Case("muscl", "euler", "wall", "uniform", "gravity", "1d"),
    Case("muscl", "water", "prescribed", "uniform", "stiff", "1d"),
]


def accepted(cases):
    return [case for case in cases if not is_refused(case)]


def pairs_of(cases):
    return set().union(*(case.pairs() for case in cases))


def covering(cases, covered):
    """A seeded, greedy choice that has every pair of these cases' that is not yet covered."""
    draw, known, chosen = random.Random(0).random, set(covered), []

    def worth(case):
        return len(case.pairs() - known)

    heap = sorted((-worth(case), draw(), case) for case in cases)
    while heap:
        promised, lot, case = heapq.heappop(heap)
        if 0 < worth(case) < -promised:
            heapq.heappush(heap, (-worth(case), lot, case))
        elif worth(case):
            chosen.append(case)
            known |= case.pairs()
    counts = Counter(itertools.chain(covered, *(case.pairs() for case in chosen)))
    for case in list(chosen):
        if all(counts[pair] > 1 for pair in case.pairs()):
            chosen.remove(case)
            counts.subtract(case.pairs())
    return chosen


def completed(chosen, cases):
    """With enough of the cases to have all their pairs, in an accepted case where there is one."""
    chosen = chosen + covering(accepted(cases), pairs_of(accepted(chosen)))
    return sorted(chosen + covering(cases, pairs_of(chosen)))


@functools.cache
def meaningful():
    """Those in a plain box."""
    cases = itertools.starmap(Case, itertools.product(*FEATURES[:-1]))
    return [
        case
        for case in cases
        if case.medium in case.physics.media.split() and not any(map(case.matches, MEANINGLESS))
    ]


@functools.cache
def combinations():
    kept = [c for c in meaningful() if c in WITH_FAULTS or not any(map(c.matches, THINNED))]
    return completed(kept, meaningful())


@functools.cache
def sample():
    chosen = [case for case in combinations() if any(map(case.matches, ALWAYS_SAMPLED))]
    return sorted({*completed(chosen, combinations()), *UNPAIRED})
