"""Which of PETSc's TS types can step a discretization, and which options have no effect on each."""

from parhyp.errors import UnsupportedError

EXPLICIT = ("python", "rk", "ssp", "euler")
SINGLE_SOLVE = ("rosw", "eimex", "pseudo")  # one linear solve per stage, which nothing corrects
IMPLICIT = ("dirk", "bdf", "cn", "beuler", "theta", "alpha", "arkimex", *SINGLE_SOLVE)
WITHOUT_ESTIMATE = ("python", "ssp", "euler", "eimex", "pseudo")  # of a step's error
# A restart would cost these their order or their estimate, and they carry no slope that goes stale.
KEEPING_HISTORY = ("bdf", "cn", "beuler", "theta")

_REFUSED = {
    "alpha2": "is for equations of second order in time",
    "basicsymplectic": "needs positions and momenta",
    "discgrad": "needs a gradient flow",
    "glee": "steps its own copy of the state, which safeguards and restarts cannot reach",
    "glle": "cannot take single steps",
    "irk": "needs a stored Jacobian",
    "mimex": "needs a finite-element mesh",
    "mprk": "needs slow and fast unknowns",
}


def check_type(kind: str) -> None:
    if kind not in EXPLICIT + IMPLICIT:
        raise UnsupportedError(
            f"-ts_type {kind} {_REFUSED.get(kind, 'is not known to work')}; "
            f"choose from {', '.join(EXPLICIT[1:] + IMPLICIT)}"
        )


def idle_options(kind: str, *, adaptive: bool) -> dict[str, str]:
    """Patterns of the options that PETSc would read in vain or to our harm, each with advice."""
    idle = {
        "ts_run_steps": "give -ts_max_steps",
        "ts_final_time": "give -ts_max_time",
        "ts_init_time": "give t_start= to solve, or restart from a file",
        "ts_(eval_times|time_span)": "give the frames' times with times= or --times",
        "ts_exact_final_time": "steps always land on the final time",
        "ts_(save_trajectory|adjoint_.*)": "there are no adjoint runs",
        "ts_(python_type|fd_color|rhs_jacobian_.*|use_splitrhsfunction|rk_dtratio)": (
            "parhyp supplies the stepper's functions itself"
        ),
    }
    if not adaptive:
        # Extrapolation can adapt its order to the tolerances.
        tolerances = "" if kind == "eimex" else "ts_[ar]tol|"
        idle[f"{tolerances}ts_adapt_(?!type|monitor|scale_solve_failed).*"] = (
            "error control needs -ts_adapt_type basic"
        )
    if kind in WITHOUT_ESTIMATE:
        idle["ts_adapt_type"] = f"-ts_type {kind} has no estimate of its error; try rk or dirk"
    if kind in EXPLICIT:
        idle["(snes|ksp|pc)_.*|ts_max_snes_failures"] = "explicit steps solve no equations"
    if kind in EXPLICIT and not adaptive:
        idle["ts_(max_reject|max_step_rejections|error_if_step_fails)"] = "PETSc rejects no steps"
    if kind in SINGLE_SOLVE:  # PETSc's own second attempt would keep the first one's Jacobian
        idle["ts_max_snes_failures|snes_lag_jacobian.*"] = (
            f"-ts_type {kind} needs a new Jacobian for every attempt at a step"
        )
    return idle
