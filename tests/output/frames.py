"""A frame in memory whose values are known in closed form.

Run as `python frames.py PATH COUNT CELLS`, it appends frames to a file, to be interrupted.
"""

import sys

import numpy as np
from mpi4py import MPI

from parhyp.grid.layout import tensor_layout
from parhyp.grid.mesh import Mesh
from parhyp.output.frame import Frame, Moment, Run
from parhyp.output.hdf5 import Writer
from parhyp.output.reader import read_catalogue
from parhyp.parallel import install_exit_hook

FACTORS = {"rho": 1, "u": -2, "rho_u": 3}
# The centres of the default 7x4 cells.
X = np.array([1.25, 1.75, 2.25, 2.75, 3.25, 3.75, 4.25])
Y = np.array([-2.0, 0.0, 2.0, 4.0])
RAMP = X + 100 * Y[:, None]


def make_run(cells=(7, 4), **settings):
    ndim = len(cells)
    mesh = Mesh(((1.0, 4.5), (-3.0, 5.0))[:ndim], cells, (False, True)[:ndim])
    return Run(mesh, tensor_layout(ndim), ("rho", "rho_u"), ("rho", "u"), settings)


class Ramp(Frame):
    """rho = x + 100 y + t, the other variables are multiples of it, and the error is x - 1."""

    def __init__(self, time=0.0, run=None, comm=MPI.COMM_SELF, known=True):
        self.comm, self.run, self.known = comm, run or make_run(), known
        self.moment = Moment(time, int(10 * time), time / 4, time * 1e-17)

    def window(self, site):
        shape = self.run.mesh.shape(site)
        parts = MPI.Compute_dims(self.comm.size, len(shape))[::-1]
        place = np.unravel_index(self.comm.rank, parts)
        return tuple(
            slice(int(n * k // count), int(n * (k + 1) // count))
            for n, k, count in zip(shape, place, parts, strict=True)
        )

    def read(self, name, site):
        x, *y = self._positions(site)
        return FACTORS[name] * (x + 100 * sum(y) + self.moment.time)

    def exact(self, site):
        error = self._positions(site)[0] - 1
        return {name: self.read(name, site) - error for name in FACTORS} if self.known else None

    def _positions(self, site):
        parts = enumerate(self.window(site)[::-1])
        return np.meshgrid(*(self.run.mesh.centres(site, axis)[part] for axis, part in parts))


def append_frames(path, count, cells=(7, 4), comm=MPI.COMM_SELF):
    """Frame k is at time k, and brings the samples of t² at k - 1/2 and k."""
    run = make_run(cells)
    writer = Writer(path, run, comm, append=True)
    start = len(read_catalogue(writer.path)[1])
    for index in range(start, start + count):
        times = np.array([index - 0.5, index])
        writer.write(Ramp(float(index), run, comm), series={"probe": (times, times**2)})


if __name__ == "__main__":
    install_exit_hook()
    append_frames(sys.argv[1], int(sys.argv[2]), (int(sys.argv[3]),) * 2, MPI.COMM_WORLD)
