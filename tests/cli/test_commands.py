import json
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import parhyp as ph
from parhyp.cases import CASES
from parhyp.schemes.registry import SCHEMES

PARHYP = (sys.executable, "-m", "parhyp")


def test_run_reports_and_leaves_frames_and_a_picture(command, wave, tmp_path):
    status, out, err = command("run", wave, "--cells", "16X8", "--frames", 2, "--plot")
    assert (status, err) == (0, "")
    assert all(word in out for word in ("16x8", "L1", "drift", "per second", "wave.h5"))
    assert [ph.load("wave.h5", index).time for index in range(3)] == [0, 0.125, 0.25]
    solution = ph.load("wave.h5")
    averages = 2 - np.sinc(1 / 16) * np.cos(2 * np.pi * solution.x)
    assert np.abs(solution.gather("q") - averages).max() < 1e-3
    assert Image.open(tmp_path / "wave.png").format == "PNG"


def test_json_is_alone_on_stdout_and_petsc_spares_the_case_file(launch, wave, tmp_path):
    source = wave.read_text(encoding="utf-8") + "print('loading')\n"
    wave.write_text(source, encoding="utf-8")
    options = ["--cells", 16, "--dt", 1 / 128, "--json", "--no-output", "-log_view"]
    result = launch(*PARHYP, "run", "-ts_monitor", "wave.py", *options, ranks=2)
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert [report[key] for key in ("cells", "ranks", "steps", "time")] == [[16, 16], 2, 32, 0.25]
    assert 0 < report["errors"]["q"]["l1"] < 1e-3
    assert abs(report["drift"]["q"]) < 1e-14
    assert all(text in result.stderr for text in ("loading", "32 TS dt", "TSStep"))
    assert wave.read_text(encoding="utf-8") == source
    assert [path.name for path in tmp_path.iterdir()] == ["wave.py"]


def test_restart_takes_grid_and_scheme_from_the_file(command, wave):
    command("run", wave, "--cells", "12,8", "--scheme", "Hybrid:order=4", "--output", "é b.h5")
    status, out, err = command("run", wave, "--restart", "é b.h5", "--t-end", 0.5)
    assert (status, err) == (0, "")
    assert all(text in out for text in ("12x8", "order=4"))
    assert [ph.load("é b.h5", index).time for index in range(3)] == [0, 0.25, 0.5]
    assert command("run", wave, "--restart", "é b.h5", "--restart-frame", 0)[0] == 0
    assert (ph.load("é b.h5").time, ph.load("é b.1.h5").time) == (0.25, 0.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_file_from_windows_imports_its_neighbour(command, wave, tmp_path, encoding):
    folder = tmp_path / "mes cas é"
    folder.mkdir()
    (folder / "cli_neighbour.py").write_text("END = 0.0625")
    source = "from cli_neighbour import END\n" + wave.read_text("utf-8").replace("0.25", "END")
    (folder / "my wave.py").write_text(source, encoding=encoding, newline="\r\n")
    assert command("run", folder / "my wave.py", "--cells", 8)[0] == 0
    assert ph.load("my wave.h5").time == 0.0625


def test_plot_names_its_pictures(command, wave, tmp_path):
    command("run", wave, "--cells", 8)
    for options, name in [
        ([], "wave-q.png"),
        (["Q", "--y", "0.5", "--frame", "-2"], "wave-q-y0.5-frame-2.png"),
        (["--schlieren", "--animate"], "wave-q-schlieren.gif"),
    ]:
        assert command("plot", "wave.h5", *options) == (0, f"Wrote {name}\n", "")
        assert Image.open(tmp_path / name).format == name[-3:].upper()


def test_series_and_small_frames(command, wave, tmp_path):
    options = ["--times", "0.1, 0.2", "--float32", "--totals", "--extrema"]
    probes = ["--probe", "Gauge 1=0.25,0.5", "--probe", "(1, 1)"]
    assert command("run", wave, "--cells", "16x8", *options, *probes)[0] == 0
    assert [ph.load("wave.h5", index).time for index in range(3)] == [0.1, 0.2, 0.25]
    solution = ph.load("wave.h5")
    assert solution.recorded == ("q.max", "q.min", "q.total", "q@1,1", "q@Gauge 1")
    times, values = solution.series("q@gauge 1")
    assert values == pytest.approx(2 + np.cos(2 * np.pi * times), abs=1e-3)
    assert command("plot", "wave.h5", "--series", "q@1,1") == (0, "Wrote wave-q_1_1.png\n", "")
    assert "did you mean 'q.total'" in command("plot", "wave.h5", "--series", "q.totl")[2]


def test_a_case_file_brings_its_own_scheme(command, wave):
    with wave.open("a") as file:
        file.write(
            "class Frozen(ph.Scheme):\n"
            "    limit: float = 1\n"
            "    def cfl_limit(self, model): return self.limit\n"
            "    def advance(self, stencil): return stencil.state\n"
        )
    status, out, _ = command("run", wave, "--cells", 8, "--scheme", "frozen:limit=0.5")
    assert (status, "frozen:limit=0.5" in out) == (0, True)
    assert np.array_equal(ph.load("wave.h5").gather("q"), ph.load("wave.h5", 0).gather("q"))


def test_doctor_passes_here_and_finds_a_foreign_launcher(command, tmp_path, monkeypatch):
    status, out, _ = command("doctor")
    assert (status, "one job of 2 ranks" in out) == (0, True), out
    assert not list(tmp_path.iterdir())
    foreign = tmp_path / "mpiexec"
    foreign.write_text('#!/bin/sh\nshift 2\n"$@"\n')
    foreign.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    status, out, _ = command("doctor")
    assert (status, "starts separate jobs" in out, "1 check failed" in out) == (1, True, True)


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_run_under_a_foreign_launcher_is_refused(command, wave, monkeypatch, variable):
    monkeypatch.setenv(variable, "4")
    status, _, err = command("run", wave)
    assert (status, err.count("\n")) == (1, 1)
    assert f"4 processes ({variable})" in err


@pytest.mark.skipif(not any(Path(sys.prefix).glob("conda-meta/mpich-*")), reason="another MPI")
@pytest.mark.parametrize("options", [[], ["-ts_monitor"]])
def test_a_reader_that_leaves_ends_the_command_quietly(launch, wave, options):
    result = launch(
        "bash", "-c", '"$@" | true; echo $PIPESTATUS', "", *PARHYP, "run", wave, *options
    )
    assert (result.stdout.strip(), result.stderr) == ("141", "")


def test_open_mpis_launcher_is_explained_before_mpich_can_abort(launch, wave):
    result = launch(*PARHYP, "run", wave, env={"PMIX_RANK": 0})
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "the launcher is Open MPI's" in result.stderr


def test_list_shows_every_case_and_scheme(command):
    status, out, _ = command("list")
    assert status == 0
    assert {*CASES, *SCHEMES} <= {line.split()[0] for line in out.splitlines() if line}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rn vortex", "did you mean 'run'"),
        ("run", "required: CASE"),
        ("run vortx", "did you mean 'vortex'"),
        ("run wave", "the file wave.py"),
        ("run absent.py", "No such file"),
        ("run wave.py --scheme hybird", "did you mean 'hybrid'"),
        ("run wave.py --cell 8", "did you mean '--cells'"),
        ("run wave.py -cells 8", "write --cells"),
        ("run wave.py -cells=8", "write --cells=8"),
        ("run wave.py --restart-frame 1", "give --restart"),
        ("run wave.py --cfl fast", "'fast'"),
        ("run wave.py --t-end -1", "-1"),
        ("run wave.py --frames 0", "--frames is 0"),
        ("run wave.py --output absent/a.h5", "no folder"),
        ("run wave.py --output wave.py", "HDF5 file"),
        ("run wave.py --output a.h5 --no-output", "leave one out"),
        ("run wave.py --frames 2 --times 0.1", "leave one out"),
        ("run wave.py --times 0.1;0.2", "give numbers"),
        ("run wave.py --probe 0.5,2", "outside the domain"),
        ("run wave.py --probe a=0,0 --probe a=1,1", "two probes are named 'a'"),
        ("run wave.py --wall-time 1:30", "like 90m or 1:30:00"),
        ("run wave.py --restart wave.py", "not an HDF5 file"),
        ("plot absent.h5", "No such file"),
        ("plot a.h5 --series p --x 0", "leave one out"),
    ],
)
def test_bad_input_gets_one_line(command, wave, tmp_path, line, message):
    status, out, err = command(*line.split())
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["wave.py"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ny = (\n", "bad.py, line 2: SyntaxError"),
        ("import json\njson.loads('?')\n", "bad.py, line 2: JSONDecodeError"),
        ("x = 1\n", "defines no `problem`"),
        ("problem = {}\n", "is a dict"),
    ],
)
def test_a_bad_case_file_gets_one_line(command, tmp_path, source, message):
    (tmp_path / "bad.py").write_text(source)
    status, _, err = command("run", "bad.py")
    assert (status, err.count("\n")) == (1, 1)
    assert message in err


@pytest.mark.parametrize(
    ("words", "message"),
    [(["bad.py"], "line 2: ZeroDivisionError"), (["vortex", "--cfl"], "expected one argument")],
)
def test_many_ranks_report_a_fault_once(launch, tmp_path, words, message):
    (tmp_path / "bad.py").write_text(
        "from mpi4py import MPI\n1 / (MPI.COMM_WORLD.rank - 1)\n"
        "from parhyp.cases import case\nproblem = case('vortex').problem\n"
    )
    result = launch(*PARHYP, "run", *words, ranks=2, timeout=60)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


def test_a_failed_command_adds_nothing_of_petsc_and_spares_the_case_file(launch, wave):
    source = wave.read_bytes()
    result = launch(*PARHYP, "run", "-ts_type", "rk", "-log_view", "wave.py", "--cels", 8)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "unused database option" not in result.stdout
    assert wave.read_bytes() == source


def test_a_warning_is_one_line(command, wave):
    _, _, err = command("run", wave, "--cells", 8, "--cfl", 3, "--no-output")
    assert err.startswith("parhyp: warning: ")
    assert err.count("\n") == 1


def test_xdmf_describes_a_renamed_file(command, wave, tmp_path):
    command("run", wave, "--cells", 16)
    (tmp_path / "wave.h5").rename("new\udcff.h5")
    assert command("xdmf", "new\udcff.h5") == (0, "Wrote new\\udcff.xdmf\n", "")
    (tmp_path / "new\udcff.h5").rename("new.h5")
    stale = (tmp_path / "wave.xdmf").rename("new.xdmf").read_text()
    assert command("xdmf", "new.h5")[1] == "Moved new.xdmf to new.old1.xdmf\nWrote new.xdmf\n"
    assert Path("new.old1.xdmf").read_text() == stale
    assert Path("new.xdmf").read_text().split() == stale.replace("wave.h5", "new.h5").split()
    assert command("xdmf", "new.h5")[1] == "Wrote new.xdmf\n"
    status, _, err = command("xdmf", "new.xdmf")
    assert (status, "not an HDF5 file" in err) == (1, True)
