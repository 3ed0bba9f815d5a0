"""Each combination of features is refused with a reason, or meets every invariant that applies."""

import itertools

import pytest
from mpi4py import MPI

import parhyp as ph
from conformance.combinations import (
    MEANINGLESS,
    THINNED,
    accepted,
    combinations,
    meaningful,
    pairs_of,
    sample,
)
from conformance.features import FEATURES, Case, words
from conformance.geometries import SCHEMES, geometry_sample, with_geometry
from conformance.invariants import INVARIANTS, run
from conformance.known_failures import KNOWN_FAILURES
from conformance.problems import Setup, rough
from conformance.refusals import REFUSALS, is_refused
from parhyp.schemes.registry import objection_of

VALUES = [value for feature in FEATURES for value in feature]
RANKS = 3


def unknown_words(pattern):
    return {value for values, _ in words(pattern) for value in values} - set(VALUES)


def everything():
    return [*combinations(), *with_geometry()]


def selection(config):
    pattern = config.getoption("--only-combinations")
    if pattern is None:
        is_whole = config.getoption("--all-combinations")
        return everything() if is_whole else [*sample(), *geometry_sample()]
    if unknown := unknown_words(pattern):
        raise pytest.UsageError(f"no feature is called {min(unknown)}; choose from {VALUES}")
    return [case for case in everything() if case.matches(pattern)]


def known_failures(case, name):
    return [failure for failure in KNOWN_FAILURES if failure.matches(case, name)]


def check(case, name):
    marks = [
        pytest.mark.xfail(reason=failure.reason, raises=AssertionError, strict=True)
        for failure in known_failures(case, name)
    ]
    if name == "ranks":
        marks.append(pytest.mark.mpi(min_size=RANKS))
    return pytest.param(case, name, id=f"{case}-{name}", marks=marks)


def pytest_generate_tests(metafunc):
    cases = selection(metafunc.config)
    if metafunc.function is test_invariant:
        checks = itertools.product(accepted(cases), INVARIANTS)
        metafunc.parametrize(
            ("case", "name"),
            [check(case, name) for case, name in checks if INVARIANTS[name].applies(case)],
        )
    if metafunc.function is test_refusal:
        metafunc.parametrize("case", list(filter(is_refused, cases)), ids=str)


@pytest.mark.filterwarnings("ignore::parhyp.ParhypWarning")
def test_invariant(case, name, pytestconfig):
    if MPI.COMM_WORLD.size > RANKS:
        pytest.skip(f"the matrix runs on {RANKS} ranks")
    value, limit = INVARIANTS[name](case), INVARIANTS[name].limit(case)
    holds, listed = value <= limit, bool(known_failures(case, name))
    line = f"{name} {' '.join(case.named)} {value:.3g} (limit {limit:g})"
    path = pytestconfig.getoption("--departures")
    if path and (listed or not holds) and MPI.COMM_WORLD.rank == 0:
        with open(path, "a") as file:
            file.write(f"{'MENDED' if holds else 'known' if listed else 'NEW'} {line}\n")
    assert holds, line


def test_refusal(case):
    setup = Setup(case)
    with pytest.raises(ph.InputError, match=r"\w+ \w+.*; \w+ \w+"):  # a cause and a remedy
        run(setup, rough(setup))


def refusers(cases):
    """Those of some cases, which differ in the scheme alone, that are refused. Compiles nothing."""
    objecting = set(cases)  # stays so if the problem itself is refused

    class Asking(ph.Scheme):
        has_pml = has_products = has_geometry = has_symmetry = True

        def objection(self, model):
            objecting.intersection_update(c for c in cases if objection_of(c.method.scheme, model))
            return "only asks the others"

    with pytest.raises(ph.InputError):
        ph.solve(rough(Setup(cases[0])), Asking(), 16)
    return objecting


@pytest.mark.parametrize("equation", FEATURES.equation)
def test_exactly_the_listed_combinations_are_refused(equation):
    cases = sorted((c for c in combinations() if c.equation == equation), key=lambda c: c[1:])
    problems = itertools.groupby(cases, key=lambda case: case[1:])
    refused = set().union(*(refusers(list(group)) for _, group in problems))
    assert [str(case) for case in cases if (case in refused) != is_refused(case)] == []


def test_the_sample_covers_every_pair_of_features():
    assert pairs_of(sample()) == pairs_of(meaningful())
    assert pairs_of(accepted(sample())) == pairs_of(accepted(meaningful()))


@pytest.mark.parametrize("geometry", ["stretched", "curved", "axial|spherical", "body"])
def test_each_geometry_meets_every_other_feature(geometry):
    cases = [case for case in with_geometry() if case.matches(geometry)]
    unmet = {value for feature in FEATURES[1:-2] for value in feature}.difference(*cases)
    assert unmet <= {"own_bar", "isotropic"}  # one is for 1D, and the other for oblique faces
    assert {case.scheme for case in accepted(cases)} == set(SCHEMES)


@pytest.mark.parametrize("geometry", list(FEATURES.geometry)[1:])
def test_the_other_schemes_refuse_a_geometry(geometry):
    """They all take sound in a closed box."""
    dimension = "1d" if geometry == "spherical" else "2d"
    cases = [
        Case(k, "acoustics", "wall", "uniform", "none", dimension, geometry)
        for k in FEATURES.scheme
    ]
    cases = [case for case in cases if not case.matches("hybrid_faces 1d")]
    assert refusers(cases) == set(filter(is_refused, cases))


def test_the_sample_meets_every_invariant():
    for name, invariant in INVARIANTS.items():
        assert any(map(invariant.applies, accepted([*sample(), *geometry_sample()]))), name


def test_every_rule_names_features_and_matches_a_check():
    assert len(set(VALUES)) == len(VALUES)
    rules = [
        (name, pattern)
        for failure in KNOWN_FAILURES
        for names, patterns in failure.checks.items()
        for name, pattern in itertools.product(names.split(), patterns)
    ]
    cases = accepted([*everything(), *sample()])
    for name, pattern in rules:
        assert not unknown_words(pattern)
        assert any(c.matches(pattern) and INVARIANTS[name].applies(c) for c in cases), pattern
    for pattern in [*REFUSALS, *MEANINGLESS, *THINNED]:
        assert not unknown_words(pattern)
