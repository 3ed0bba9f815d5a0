"""Stencil formulas turned into vectorised machine code."""

from parhyp.kernels.inputs import GridInput, Input, LineInput, ScalarInput
from parhyp.kernels.kernel import LINE_MARGIN, Call, Kernel, Output, Updates, aligned_zeros

__all__ = [
    "LINE_MARGIN",
    "Call",
    "GridInput",
    "Input",
    "Kernel",
    "LineInput",
    "Output",
    "ScalarInput",
    "Updates",
    "aligned_zeros",
]
