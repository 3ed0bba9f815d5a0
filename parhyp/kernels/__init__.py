"""Stencil formulas turned into vectorised machine code."""

from parhyp.kernels.inputs import GridInput, Input, LineInput, ScalarInput
from parhyp.kernels.kernel import LINE_MARGIN, Call, Kernel, Output, Updates, aligned_zeros
from parhyp.kernels.planar import PLANE_MARGIN, PlanarKernel

__all__ = [
    "LINE_MARGIN",
    "PLANE_MARGIN",
    "Call",
    "GridInput",
    "Input",
    "Kernel",
    "LineInput",
    "Output",
    "PlanarKernel",
    "ScalarInput",
    "Updates",
    "aligned_zeros",
]
