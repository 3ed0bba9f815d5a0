"""Studies of a scheme: how fast it converges, what accuracy costs, and where it is stable."""

from parhyp.analysis.comparison import compare
from parhyp.analysis.convergence import converge
from parhyp.analysis.fourier import stability

__all__ = ["compare", "converge", "stability"]
