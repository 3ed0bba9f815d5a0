"""Bring the environment at the given path in line with this checkout. Called by scripts/run.

This runs on the machine's own Python, so it keeps to the standard library of Python 3.8.
"""

from __future__ import annotations

import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
CONDA_TOOLS = ("micromamba", "mamba", "conda")
RATTLER = "py-rattler>=0.20,<0.29"

# Python reads .pth files in alphabetical order, so this one precedes the editable install's.
# Checkouts that share an environment thus each run their own code, even at the same time.
SELECTOR_NAME = "0-parhyp-checkout.pth"
SELECTOR = (
    "import os, sys; "
    "'PARHYP_CHECKOUT' in os.environ and sys.path.append(os.environ['PARHYP_CHECKOUT'])\n"
)


class SetupError(Exception):
    """A fault that the user can remedy."""


def say(message: str) -> None:
    print(f"scripts/run: {message}", file=sys.stderr, flush=True)


def read_list(key: str) -> list[str]:
    """The entries of a top-level list in environment.yml."""
    entries, section = [], ""
    for line in (CHECKOUT / "environment.yml").read_text().splitlines():
        text = line.partition("#")[0].strip()
        if text.startswith("- "):
            if section == key:
                entries.append(text[2:].strip(" '\""))
        elif text:
            section = text.partition(":")[0]
    return entries


def find_conda_tool() -> str | None:
    # A shell set up for conda may know the tool only as a function, backed by these variables.
    names = [*CONDA_TOOLS, os.environ.get("MAMBA_EXE", ""), os.environ.get("CONDA_EXE", "")]
    return next(filter(None, map(shutil.which, names)), None)


class Environment:
    """A conda environment, locked against other installers until this process ends.

    Its folder .parhyp holds the lock, two flags, and stamps that scripts/run reads too.
    """

    def __init__(self, prefix: Path) -> None:
        self.prefix = prefix
        self.python = prefix / "bin" / "python"
        self.stamps = prefix / ".parhyp"
        self.owned_flag = self.stamps / "owned"  # we made the folder, so we may empty it
        self.busy_flag = self.stamps / "busy"  # outlives an installation that was cut short

        entries = {entry.name for entry in prefix.iterdir()} if prefix.exists() else set()
        if entries and not entries & {".parhyp", "conda-meta"}:
            raise SetupError(
                f"{prefix} holds other files; set PARHYP_ENV to a new folder or a conda environment"
            )
        self.stamps.mkdir(parents=True, exist_ok=True)
        self.lock = os.open(self.stamps / "lock", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(self.lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"waiting for another process that is setting up {prefix}")
            fcntl.flock(self.lock, fcntl.LOCK_EX)

    def prepare(self) -> None:
        if not self.contents():
            self.owned_flag.touch()
        if self.owned_flag.exists() and not self.is_intact():
            self.clear()
        if not self.is_stamped("environment.yml"):
            self.install_packages()
        if not self.is_stamped("setup.cfg"):
            self.install_checkout()

    def contents(self) -> list[Path]:
        return [entry for entry in self.prefix.iterdir() if entry != self.stamps]

    def is_intact(self) -> bool:
        """Whether it was completed, and at this very path: conda environments cannot move."""
        stamp = self.stamps / "prefix"
        in_place = stamp.exists() and Path(stamp.read_text()).resolve() == self.prefix
        return in_place and self.python.exists() and not self.busy_flag.exists()

    def is_stamped(self, name: str) -> bool:
        stamp = self.stamps / name
        return stamp.exists() and stamp.read_bytes() == (CHECKOUT / name).read_bytes()

    def clear(self) -> None:
        for name in ("prefix", "environment.yml"):
            (self.stamps / name).unlink(missing_ok=True)
        for entry in self.contents():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()

    def install_packages(self) -> None:
        tool = find_conda_tool()
        action = "updating" if self.contents() else "creating"
        installer = Path(tool).name if tool else "py-rattler"
        say(f"{action} the environment in {self.prefix} with {installer}")
        for name in ("environment.yml", "setup.cfg"):
            (self.stamps / name).unlink(missing_ok=True)

        # With this file in place, one `install` command serves a new and an existing environment.
        (self.prefix / "conda-meta").mkdir(exist_ok=True)
        (self.prefix / "conda-meta" / "history").touch()
        request = [f"--prefix={self.prefix}"]
        request += [f"--channel={channel}" for channel in read_list("channels")]
        request += read_list("dependencies")
        self.busy_flag.touch()
        try:
            if tool:
                self.run(tool, "install", "--yes", "--quiet", "--override-channels", *request)
            else:
                self.install_with_rattler(request)
        except SetupError:
            # An update that merely could not be solved or downloaded has done no harm.
            self.busy_flag.unlink()
            raise
        self.busy_flag.unlink()
        (self.stamps / "prefix").write_text(str(self.prefix))
        shutil.copyfile(CHECKOUT / "environment.yml", self.stamps / "environment.yml")

    def install_with_rattler(self, request: list[str]) -> None:
        with tempfile.TemporaryDirectory(prefix="parhyp-") as folder:
            python = sys.executable
            if not succeeds(python, "-m", "pip", "--version"):
                if not succeeds(python, "-m", "venv", f"{folder}/venv"):
                    raise SetupError(
                        f"{python} has neither pip nor venv; install one of them "
                        "(python3-venv on Debian and Ubuntu), or micromamba"
                    )
                python = f"{folder}/venv/bin/python"
            library = f"{folder}/library"
            self.pip_install(python, "--only-binary=:all:", f"--target={library}", RATTLER)
            self.run(python, HERE / "rattler_install.py", *request, PYTHONPATH=library)

    def install_checkout(self) -> None:
        self.pip_install(
            self.python,
            *("--no-deps", "--no-build-isolation", "--no-index"),
            # A plain path entry; the default import hook would mix two checkouts' modules.
            "--config-settings=editable_mode=compat",
            f"--editable={CHECKOUT}",
        )
        query = "import sysconfig; print(sysconfig.get_path('purelib'))"
        site_packages = subprocess.check_output([self.python, "-I", "-c", query], text=True)
        (Path(site_packages.rstrip("\n")) / SELECTOR_NAME).write_text(SELECTOR)
        shutil.copyfile(CHECKOUT / "setup.cfg", self.stamps / "setup.cfg")

    def pip_install(self, python: str | Path, *arguments: str) -> None:
        self.run(
            *(python, "-m", "pip", "install", "--quiet", *arguments),
            PIP_USER="0",
            PIP_REQUIRE_VIRTUALENV="0",
            PIP_ROOT_USER_ACTION="ignore",
            PIP_DISABLE_PIP_VERSION_CHECK="1",
        )

    def run(self, *command: str | Path, **variables: str) -> None:
        # The child shares the lock: if only we are killed, no second installer joins it.
        status = subprocess.call(command, env={**os.environ, **variables}, pass_fds=[self.lock])
        if status < 0:
            raise KeyboardInterrupt
        if status > 0:
            name = Path(command[0]).name
            raise SetupError(f"{name} failed, see above; run the command again to retry")


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def main() -> int:
    prefix = Path(sys.argv[1]).resolve()
    try:
        Environment(prefix).prepare()
    except SetupError as error:
        say(str(error))
        return 1
    except OSError as error:
        say(f"cannot set up {prefix} ({error}); PARHYP_ENV selects another folder")
        return 1
    except KeyboardInterrupt:
        say("interrupted; the next call starts afresh")
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
