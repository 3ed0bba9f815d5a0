"""The manual's table of what each scheme supports agrees with the matrix."""

import re

import pytest
from petsc4py import PETSc

import parhyp as ph
from conformance.combinations import combinations
from conformance.features import BOUNDARIES, SCHEMES, Case
from conformance.invariants import run
from conformance.problems import Setup, rough
from conformance.refusals import is_refused
from examples import ROOT

SECTION = (
    (ROOT / "docs/which-scheme.md").read_text().split("## What each supports")[1].split("##")[0]
)
HEAD, _, *BODY = (
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in SECTION.splitlines()
    if line.startswith("|")
)
TABLE = {re.search("`(.*)`", row[0])[1]: dict(zip(HEAD, row, strict=True)) for row in BODY}
# What a "yes" in each column promises: that the scheme accepts one of these.
COLUMNS = {
    "2D": "2d",
    "Nonlinear": "euler",
    "Any flux": "advection",
    "Varying medium": "smooth|jump !viscous",  # one that the waves feel
    "Bottom": "bottom|step",
}


def variants(name):
    """The matrix's names for a scheme, with its default first."""
    return [key for key, method in SCHEMES.items() if method.scheme.name == name]


def accepts(pattern):
    return any(case.matches(pattern) and not is_refused(case) for case in combinations())


def takes_another_stepper(scheme):
    setup, options = (
        Setup(Case(scheme, "acoustics", "periodic", "uniform", "none", "1d")),
        PETSc.Options(),
    )
    options["ts_type"] = "rk"
    try:
        return run(setup, rough(setup)).steps > 0
    except ph.InputError:
        return False
    finally:
        del options["ts_type"]


def test_the_table_and_the_matrix_have_every_scheme():
    public = [getattr(ph, name) for name in ph.__all__]
    kinds = {kind for kind in public if isinstance(kind, type) and issubclass(kind, ph.Scheme)}
    assert set(TABLE) == {kind.name for kind in kinds - {ph.Scheme}}
    assert all(map(variants, TABLE))
    assert set(HEAD) == {"Scheme", "Order", "Shocks", "Lake at rest", "`-ts_type`", *COLUMNS}


@pytest.mark.parametrize("name", TABLE)
def test_row(name):
    row, (default, *others) = TABLE[name], variants(name)
    method = SCHEMES[default]
    for column, pattern in COLUMNS.items():
        assert row[column] == ("yes" if accepts(f"{default} {pattern}") else "no"), column
    orders = [int(number) for number in re.findall(r"\b\d+\b", row["Order"])]
    assert min(orders) <= method.order <= max(orders)
    assert (row["Shocks"] == "yes") == method.shocks
    assert (row["Lake at rest"] == "yes") == method.balanced
    assert (row["`-ts_type`"] == "yes") == takes_another_stepper(default)
    if row["`-ts_type`"].startswith("with"):
        assert any(map(takes_another_stepper, others))
    is_excepted = f"but not for `{name}`" in " ".join(SECTION.split())
    for steady, unsteady in ("smooth", "unsteady"), ("bottom", "quake"):
        expected = accepts(f"{default} {steady}") and not is_excepted
        assert accepts(f"{default} {unsteady}") == expected
    assert accepts(f"{default} stiff") != is_excepted
    assert accepts(f"{default} pml") == (f"`{name}`" in re.search(r"`PML` needs [^.]*", SECTION)[0])
    sentences = ("Diffusion is", "viscous", False), ("`MHD` in 2D", "two_fluids", True)
    for sentence, equation, is_listed in sentences:
        named = f"`{name}`" in re.search(rf"{sentence}[^.]*", " ".join(SECTION.split()))[0]
        assert accepts(f"{default} {equation}") == (named == is_listed)
    assert all(
        accepts(f"{default} {side}")
        for side in BOUNDARIES
        if side not in ("pml", "no_slip") and (accepts(f"{default} 2d") or side != "where")
    )
