"""`parhyp converge`, `compare` and `stability`."""

import json

import pytest
from matplotlib.image import imread

from cli.conftest import command, wave  # noqa: F401

COMMANDS = {
    "converge": "converge wave.py --t-end 0.9 --scheme fully-discrete:order=3 --cells 20x8,40x16",
    "compare": "compare wave.py --t-end 0.9 --scheme fully-discrete:order=3 --scheme fveg "
    "--cells 20,40",
    "stability": "stability wave.py --scheme fully-discrete:order=3 --angles 0,30",
}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("converge", "against the exact solution"),
        ("compare", "fveg needs waves"),
        ("stability", "CFL numbers up to 1\n"),
    ],
)
def test_a_table_and_a_picture(command, wave, name, words):  # noqa: F811
    status, out, _ = command(*COMMANDS[name].split(), "--plot")
    assert status == 0
    assert words in out
    (picture,) = wave.parent.glob(f"*-{name}.png")
    assert imread(picture).std() > 0.05


def test_json(command, wave):  # noqa: F811
    converged, compared, stable = (
        json.loads(command(*line.split(), "--json")[1]) for line in COMMANDS.values()
    )
    finest = converged["levels"][-1]
    assert finest["cells"] == [40, 16]
    assert finest["orders"]["cells"]["l2"] == pytest.approx(3, abs=0.05)
    assert compared["runs"]["fully-discrete:order=3"][-1]["error"] == pytest.approx(
        finest["errors"]["cells"]["l1"]  # the wave does not vary along y
    )
    assert list(compared["refused"]) == ["fveg"]
    assert [(d["angle"], d["cfl"]) for d in stable["directions"]] == [(0, 1), (30, 1)]


def test_petscs_options_change_the_step_that_is_analysed(launch):
    line = "parhyp stability --scheme hybrid:order=3,safeguards=off --json -ts_rk_type 2a"
    assert json.loads(launch(*line.split()).stdout)["cfl"] == pytest.approx(1 / 3, abs=2e-4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("converge long-run --cells 20", "at least 2 grids"),
        ("converge long-run --cells 20,forty", "forty"),
        ("compare long-run --output picture.txt", "no picture format"),
        ("compare long-run --scheme hybird", "did you mean 'hybrid'"),
        ("stability --equation euler --state rho", "--state rho is ''"),
        ("stability --equation gas", "unknown equation"),
    ],
)
def test_bad_input_is_one_line(command, line, words):  # noqa: F811
    status, out, err = command(*line.split())
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert words in err
