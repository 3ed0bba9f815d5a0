"""PETSc reads its options once, so each test is a process, and tries many at a time."""

import re
import sys

import pytest

import parhyp as ph
from parhyp import petsc

SCRIPT = """\
import parhyp as ph
from wave_case import problem

with ph.Simulation(problem, "hybrid", 16, output="wave_case.h5") as simulation:
    simulation.run()
    if simulation.comm.rank == 0:
        print("ranks along x and y:", simulation.dmda.getProcSizes())
"""
WAYS = {
    "command": ["-m", "parhyp", "run", "wave_case.py", "--cells", "16"],
    "script": ["script.py"],
}


@pytest.fixture
def run(launch, wave, tmp_path):
    wave.rename(tmp_path / "wave_case.py")
    (tmp_path / "script.py").write_text(SCRIPT)
    return lambda way, line, **more: launch(sys.executable, *WAYS[way], *line.split(), **more)


@pytest.mark.parametrize(("way", "step"), [("command", "-ts_dt"), ("script", "-ts_time_step")])
def test_the_options_take_effect(run, tmp_path, way, step):
    (tmp_path / "my.opts").write_text(
        "# from Windows\n-ts_rk_type 3bs\n-ts_max_steps 3\n", "utf-8-sig", newline="\r\n"
    )
    line = f"-ts_type rk {step} 0.01 -options_file my.opts -ts_monitor -ts_view -log_view"
    result = run(way, f"{line} -da_processors_x 2", ranks=2)
    assert (result.returncode, result.stderr) == (0, "")
    assert re.findall(r"(\d) TS dt 0.01 time", result.stdout) == ["0", "1", "2", "3"]
    assert "RK type 3bs" in result.stdout
    for event in ("Residual", "GhostExchange", "Output"):
        assert re.search(rf"^{event} +[1-9]", result.stdout, re.MULTILINE)
    if way == "script":
        assert "ranks along x and y: (2, 1)" in result.stdout
    last = ph.load(tmp_path / "wave_case.h5")
    assert (last.time, last.stopped) == (pytest.approx(0.03), "-ts_max_steps was reached")


@pytest.mark.parametrize(("way", "option"), [("command", "-ts-monitor"), ("script", "-ts_moniter")])
def test_a_misspelt_option_is_reported_once(run, way, option):
    result = run(way, option)
    assert result.stderr.count(f"{option} was not used; did you mean -ts_monitor?") == 1
    assert option not in result.stdout


@pytest.mark.parametrize(
    "content",
    [
        b"# old Mac\r-ts_dt 0.5\r-ts_view\r",
        b"-ts_dt=0.5 -ts_view # l'\xe9t\xe9",
        "-ts_dt\N{NO-BREAK SPACE}0.5\n\n-ts_view".encode("utf-16"),
    ],
)
def test_options_files_as_people_save_them(tmp_path, content):
    (tmp_path / "my é.opts").write_bytes(content)
    words = [f"-options_file={tmp_path / 'my é.opts'}", "--mine", "-n", "3"]
    assert petsc._options_in(words) == ["-ts_dt", "0.5", "-ts_view"]


@pytest.mark.parametrize(
    ("name", "message"), [("my.opts", "line 2 starts with 'ts_view'"), ("absent", "No such file")]
)
def test_a_bad_options_file_is_refused(command, wave, tmp_path, monkeypatch, name, message):
    monkeypatch.setattr(petsc, "_unreadable", [])
    (tmp_path / "my.opts").write_text("-ts_dt 0.5\nts_view\n")
    petsc._options_in(["-options_file", name])
    status, _, err = command("run", wave)
    assert (status, err.count("\n"), message in err) == (1, 1, True)


def test_another_final_time_and_petscs_list_of_unused_options(run, tmp_path):
    result = run("script", "-options_left -ts_max_time 0.05")
    assert (result.stderr, "no unused options" in result.stdout) == ("", True)
    assert ph.load(tmp_path / "wave_case.h5").time == 0.05


@pytest.mark.parametrize(
    ("line", "message"),
    [("-ts_type rkk", "rkk"), ("-da_processors_x 3", "with -da_processors_x 3")],
)
def test_a_bad_value_gets_one_line(run, line, message):
    result = run("command", line)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr
