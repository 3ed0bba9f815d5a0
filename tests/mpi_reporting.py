"""Make the ranks of a pytest run under mpiexec report as one, and stop rather than hang."""

import faulthandler
import os
import time
from collections.abc import Generator
from typing import Any

import pytest
from mpi4py import MPI

# How long a failed rank waits for the others before it concludes that they wait for it.
PATIENCE_SECONDS = 5.0


class MPIReporting:
    """A pytest plugin: after each phase of a test, all ranks adopt the worst outcome."""

    def __init__(self, config: pytest.Config) -> None:
        # A private communicator cannot be matched by a collective call that a test is stuck in.
        self.comm = MPI.COMM_WORLD.Dup()
        self.stderr = os.dup(2)  # out of reach of pytest's capturing
        plugins = config.pluginmanager
        if self.comm.rank > 0:
            plugins.unregister(name="terminalreporter")
            nowhere = open(os.devnull, "w")  # noqa: SIM115 (in use until the process ends)
            plugins.register(pytest.TerminalReporter(config, nowhere), "terminalreporter")
        for plugin in plugins.get_plugins():
            if type(plugin).__name__ == "MPIPlugin":
                # pytest-mpi has no option against its page of library details after each run.
                plugin._is_testing_mpi = False

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        self.meet_other_ranks(report)
        results = self.comm.allgather((report.outcome, report.longreprtext))
        failed = [rank for rank, (outcome, _) in enumerate(results) if outcome == "failed"]
        if failed and not report.failed:
            report.outcome = "failed"
            report.longrepr = f"on rank {failed[0]}:\n{results[failed[0]][1]}"
            vars(report).pop("wasxfail", None)
        elif report.passed and any(outcome == "skipped" for outcome, _ in results):
            report.outcome = "skipped"
            report.longrepr = (report.location[0], 0, "skipped on another rank")
        if failed and self.comm.size > 1:
            report.sections.append(("MPI", f"failed on ranks {failed} of {self.comm.size}"))
        return report

    def meet_other_ranks(self, report: pytest.TestReport) -> None:
        arrival = self.comm.Ibarrier()
        # Staggered, so that only the lowest of several failed ranks gets to speak.
        deadline = time.monotonic() + PATIENCE_SECONDS + self.comm.rank
        while not arrival.Test():
            if report.failed and time.monotonic() > deadline:
                self.abort(report)
            time.sleep(0.0005)

    def abort(self, report: pytest.TestReport) -> None:
        message = (
            f"\n{report.longreprtext}\n{report.capstdout}{report.capstderr}\n"
            f"FAILED {report.nodeid} on rank {self.comm.rank} of {self.comm.size}; "
            "other ranks are still inside the test, so the run stops here\n"
        )
        os.write(self.stderr, message.encode())
        time.sleep(0.2)  # mpiexec drops what it has not yet forwarded
        MPI.COMM_WORLD.Abort(1)

    # pytest-timeout's own timers need the interpreter, which a rank stuck in PETSc never frees.
    @pytest.hookimpl(tryfirst=True)
    def pytest_timeout_set_timer(self, settings: Any) -> bool:
        faulthandler.dump_traceback_later(settings.timeout, exit=True, file=self.stderr)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_timeout_cancel_timer(self) -> bool:
        faulthandler.cancel_dump_traceback_later()
        return True
