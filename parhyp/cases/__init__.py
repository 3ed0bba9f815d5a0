"""The named problems that `parhyp run` knows."""

from parhyp.cases import acoustics, compact, extreme, long_runs, mhd, shocks, shocks_2d, smooth
from parhyp.cases.named import Case
from parhyp.errors import choose

_COLLECTIONS = (
    smooth,
    acoustics,
    shocks_2d,
    long_runs,
    shocks,
    compact,
    extreme,
    mhd,
)  # fmt: skip

CASES: dict[str, Case] = {case.name: case for module in _COLLECTIONS for case in module.CASES}

__all__ = ["CASES", "Case", "case"]


def case(name: str) -> Case:
    return CASES[choose("case", name, CASES)]
