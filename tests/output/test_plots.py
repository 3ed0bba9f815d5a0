import sys

import numpy as np
import pytest
from mpi4py import MPI
from PIL import Image

from output.frames import RAMP, Ramp, X, append_frames, make_run
from parhyp.errors import InputError, OutputError
from parhyp.output import picture, reader
from parhyp.output.animation import animate
from parhyp.output.reader import load
from parhyp.output.solution import Solution

WORLD = MPI.COMM_WORLD


def image_of(figure):
    return figure.axes[0].collections[0]


@pytest.mark.mpi
def test_a_field_is_drawn_in_place_and_labelled(shared_path):
    figure = Solution(Ramp(comm=WORLD)).plot("rho", shared_path / "é a.PNG")
    assert Image.open(shared_path / "é a.PNG").format == "PNG"
    assert (figure is None) == (WORLD.rank > 0)
    if figure:
        axes, bar = figure.axes
        assert np.array_equal(image_of(figure).get_array(), RAMP)
        assert (axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()) == ("x", "y", "rho")
        assert (axes.get_xlim(), axes.get_ylim(), axes.get_aspect()) == ((1, 4.5), (-3, 5), 1)


@pytest.mark.mpi
def test_a_large_field_is_averaged_before_it_is_collected(monkeypatch):
    monkeypatch.setitem(picture._MOST_POINTS, 2, 3)
    if figure := Solution(Ramp(comm=WORLD)).plot("rho"):
        expected = np.array([1.75, 3.25, 4.25]) + np.array([[-100], [300]])
        assert np.allclose(image_of(figure).get_array(), expected, rtol=1e-14)


@pytest.mark.mpi
def test_a_cut_follows_the_nearest_line_with_the_exact_solution():
    if figure := Solution(Ramp(comm=WORLD)).plot("rho", y=2.4):
        computed, exact = figure.axes[0].lines
        assert np.array_equal(computed.get_xydata().T, [X, X + 200])
        assert np.array_equal(exact.get_ydata(), np.full(7, 201))
        assert figure.axes[0].get_title() == "rho at t = 0, y = 2"


def test_schlieren_shows_the_gradient():
    figure = Solution(Ramp()).plot("rho", schlieren=True)
    assert np.allclose(image_of(figure).get_array(), np.hypot(1, 100), rtol=1e-13)


def test_a_figure_shows_in_a_notebook_without_pyplot(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    figure = Solution(Ramp(run=make_run((7,)))).plot("u", at="nodes")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_stored_field_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_PIECE_VALUES", 21)
    append_frames(tmp_path / "run.h5", 1)
    assert np.array_equal(image_of(load(tmp_path / "run.h5").plot("rho")).get_array(), RAMP)


def test_series_and_animation(tmp_path):
    append_frames(tmp_path / "run.h5", 2)
    line = load(tmp_path / "run.h5").plot_series("Probe").axes[0].lines[0]
    assert np.array_equal(line.get_xydata().T, [[-0.5, 0, 0.5, 1], [0.25, 0, 0.25, 1]])
    animate(tmp_path / "run.h5", "rho", tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as movie:
        assert movie.n_frames == 2


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (dict(path="a.h5"), InputError, "no picture format"),
        (dict(path="absent/a.png"), OutputError, "no folder"),
        (dict(y=9), InputError, "from -3 to 5"),
        (dict(x=2, schlieren=True), InputError, "one of them"),
    ],
)
def test_bad_requests_fail_on_every_rank(shared_path, monkeypatch, options, error, message):
    monkeypatch.chdir(shared_path)
    with pytest.raises(error, match=message):
        Solution(Ramp(comm=WORLD)).plot("rho", **options)
