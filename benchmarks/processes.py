"""Timing whole processes, start-up included, and setting up the peers to time them against."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SONOMETER = [sys.executable, "-m", "sonometer"]
PEER_SETTING = "SONOMETER_PEER_PYTHON"

Command = Sequence[str | Path]

# Linux counts a parent's memory at the fork toward the child's peak, so a small process does the forking.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    """What one process cost. Its children count toward `cpu_s`; `peak_mib` is the largest single process."""

    wall_s: float
    cpu_s: float
    peak_mib: float
    stdout: str


def run(command: Command, env: Mapping[str, str] | None = None) -> Run:
    """Run a command to its end, with `env` added to the environment. Stop the benchmark if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "usage"
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, report, *command],
            env={**os.environ, **(env or {})},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        wall_s, cpu_s, peak = map(float, report.read_text().split())
    return Run(wall_s, cpu_s, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def best_of(count: int, command: Command, env: Mapping[str, str] | None = None) -> Run:
    """The quickest of several runs, which is the one that the rest of the machine disturbed least."""
    return min((run(command, env) for _ in range(count)), key=lambda result: result.wall_s)


def peer_python(name: str, requirements: Sequence[str], python: str | None = None) -> Path:
    """A Python that has the peers, in `.venv-NAME`. `python` is the version that they need, if any."""
    if chosen := os.environ.get(PEER_SETTING):
        return Path(chosen)
    venv = ROOT / f".venv-{name}"
    interpreter, stamp, wanted = venv / "bin" / "python", venv / "installed", "\n".join(requirements)
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {', '.join(requirements)} in {venv.name}", file=sys.stderr)
        subprocess.run([_find_python(python), "-m", "venv", venv], check=True)
        subprocess.run([interpreter, "-m", "pip", "install", "--quiet", *requirements], check=True)
        stamp.write_text(wanted)
    return interpreter


def _find_python(version: str | None) -> str | Path:
    if version in (None, f"{sys.version_info.major}.{sys.version_info.minor}"):
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for candidate in [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]:
        # A pyenv shim is on the path even where its version is not selected.
        if candidate and subprocess.run([candidate, "-V"], capture_output=True).returncode == 0:
            return candidate
    raise SystemExit(
        f"The peers need Python {version}. Install it, or set {PEER_SETTING} to one that has them."
    )
