"""Stencil formulas turned into vectorised machine code."""

from parhyp.kernels.inputs import GridInput, LineInput
from parhyp.kernels.kernel import Call, Kernel, Output, Updates, aligned_zeros

__all__ = ["Call", "GridInput", "Kernel", "LineInput", "Output", "Updates", "aligned_zeros"]
