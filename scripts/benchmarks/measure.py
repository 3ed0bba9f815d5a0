"""Time contestants in turn, and turn their timings into ratios."""

import gc
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol


class BenchmarkError(Exception):
    """A benchmark cannot run; the message says why."""


class Run(Protocol):
    """What parhyp's and the peer's solutions have in common."""

    seconds: float  # wall clock, time stepping alone
    steps: int


@dataclass(frozen=True)
class Result:
    """One row of the report: a ratio, and the mark that it must meet if it has one."""

    measure: str
    ratio: float
    mark: float | None = None
    at_least: bool = False  # whether the mark is a floor rather than a ceiling
    rounds: Sequence[float] = ()  # the ratio within each round, which shows the noise
    details: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        if self.mark is None:
            return True
        return bool(self.ratio >= self.mark if self.at_least else self.ratio <= self.mark)


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def peak_bytes() -> int:
    """Of this process so far. `getrusage` would count the parent's memory too."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def interleave(contestants: Mapping[str, Callable[[], Run]], repeats: int) -> dict[str, list[Run]]:
    """Run each contestant once per round, so that a slow spell of the machine hits them all."""
    runs: dict[str, list[Run]] = {name: [] for name in contestants}
    for index in range(repeats):
        for name, contestant in contestants.items():
            gc.collect()
            runs[name].append(contestant())
            note(f"  round {index + 1} of {repeats}, {name}: {runs[name][-1].seconds:.3g} s")
    return runs


def best_seconds(runs: Sequence[Run]) -> float:
    """Noise only ever adds time, so the fastest run is the best estimate."""
    return min(run.seconds for run in runs)


def time_ratio(
    measure: str,
    ours: Sequence[Run],
    theirs: Sequence[Run],
    mark: float | None,
    **details: float | str,
) -> Result:
    """Our time over the peer's, which must be at most `mark`."""
    return Result(
        measure,
        best_seconds(ours) / best_seconds(theirs),
        mark,
        rounds=[our.seconds / their.seconds for our, their in zip(ours, theirs, strict=True)],
        details={**details, "seconds": best_seconds(ours), "peer seconds": best_seconds(theirs)},
    )


def rate_ratio(
    measure: str, ours: Sequence[Run], theirs: Sequence[Run], mark: float, **details: float | str
) -> Result:
    """Our cell-steps per second over the peer's on the same grid; at least `mark`."""
    times = time_ratio(measure, ours, theirs, mark, **details)
    step_ratio = ours[0].steps / theirs[0].steps
    return Result(
        measure,
        step_ratio / times.ratio,
        mark,
        at_least=True,
        rounds=[step_ratio / ratio for ratio in times.rounds],
        details={**times.details, "steps": ours[0].steps, "peer steps": theirs[0].steps},
    )


def coarsest_grid(error: Callable[[int], float], target: float, start: int, limit: int) -> int:
    """The fewest cells per side, from `start` to `limit`, whose `error` is at most `target`.

    The error is taken to fall as the grid is refined.
    """
    too_coarse, fine_enough = start - 1, start
    while not error(fine_enough) <= target:
        if fine_enough >= limit:
            raise BenchmarkError(f"the error is still above {target:g} at {limit} cells per side")
        too_coarse, fine_enough = fine_enough, min(fine_enough * 3 // 2 + 1, limit)
    while fine_enough - too_coarse > 1:
        middle = (too_coarse + fine_enough) // 2
        if error(middle) <= target:
            fine_enough = middle
        else:
            too_coarse = middle
    return fine_enough
