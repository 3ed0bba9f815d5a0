"""PyClaw as a peer: `solve(setup, method, cells)`.

A setup comes from `peer.problems`, or from `Setup.from_problem` for a `parhyp.Problem`.
"""

from benchmarks.peer.setup import Setup
from benchmarks.peer.solver import PeerSolution, require_pyclaw, solve

__all__ = ["PeerSolution", "Setup", "require_pyclaw", "solve"]
