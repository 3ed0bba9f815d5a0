"""Every shock scheme on 200 random Riemann problems and blasts, which all must finish."""

import parhyp as ph
from benchmarks.measure import Result, note
from parhyp.cases.random_shocks import random_shocks

SEEDS = range(200)
SCHEMES = ("hybrid", "muscl", "muscl:semi_discrete=true", "dual", "fveg", "overlapping-central")
SCHEMES += ("fully-discrete:order=7",)
CELLS, MOST_STEPS = 20, 250  # the waves of the data alone would need 18 to 64 steps


def steps(scheme: str, seed: int) -> int | None:
    """None if the run fails or stalls."""
    problem = random_shocks(seed, ndim=1 if scheme == "overlapping-central" else 2)
    try:
        with ph.Simulation(problem, scheme, CELLS) as simulation:
            while not simulation.finished and simulation.steps < MOST_STEPS:
                simulation.step()
            return simulation.steps if simulation.finished else None
    except ph.SolverError as error:
        note(f"  {scheme}, seed {seed}: {error}")
        return None


def run(repeats: int) -> list[Result]:
    results = []
    for scheme in SCHEMES:
        counts = {seed: steps(scheme, seed) for seed in SEEDS}
        failed = [seed for seed, count in counts.items() if count is None]
        details = {"most steps": max(filter(None, counts.values())), "seeds": str(failed)}
        title = f"{scheme}: share of {len(SEEDS)} problems that fail or stall"
        results.append(Result(title, len(failed) / len(SEEDS), 0, details=details))
    return results
