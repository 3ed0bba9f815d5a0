import pytest

from parhyp.cli import run
from parhyp.cli.main import COMMANDS
from parhyp.cli.parsing import Parser, cell_counts, split_command
from parhyp.errors import InputError


@pytest.mark.parametrize("text", ["200x100", "200X100", "200,100", "200 × 100", "(200, 100)"])
def test_cells_as_people_type_them(text):
    assert cell_counts(text) == (200, 100)


@pytest.mark.parametrize("text", ["", "0", "-4", "2.5", "8x", "8x8x8", "1,000", "many"])
def test_doubtful_cells_are_refused(text):
    with pytest.raises(InputError, match="as in 200 or 200x100"):
        cell_counts(text)


@pytest.mark.parametrize(
    "line",
    [
        "run vortex --t-end -1e-3",
        "RUN --T_END=-1e-3 vortex",
        "run -ts_monitor vortex --t-end -1e-3",
        "-ts_view run -ts_type rk -ts_monitor vortex -log_view --t-end -1e-3",
        "-ts_type rk run -shift -2.5 vortex -low -inf --t-end -1e-3 -log_view :log.py",
    ],
)
def test_petsc_options_are_skipped_wherever_they_stand(line):
    name, words = split_command(line.split(), COMMANDS)
    parser = Parser()
    run.add_arguments(parser)
    options = parser.parse(words)
    assert (name, options.case, options.t_end) == ("run", "vortex", -1e-3)
