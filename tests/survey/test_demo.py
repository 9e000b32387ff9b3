"""`sonometer demo`, as a new user meets it: installed, and away from the checkout."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from sonometer.errors import DeviceError
from sonometer.survey import demo
from sonometer.virtual import node
from tests.report import pdf

ROOT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def check_demo(python, folder, **environment):
    folder.mkdir()
    options = {"cwd": folder, "env": os.environ | {"PYTHONUTF8": "1"} | environment}
    firmware = run(python, "-c", "import sonometer.paths as p; print(p.FIRMWARE_DIR)", **options)
    assert Path(firmware.strip()).is_relative_to(folder.parent)
    out = run(python, "-m", "sonometer", "demo", **options)
    assert all(text in out for text in ("Margin", "Tones: 250 Hz", "INADEQUATE (screening)")), out
    assert out.splitlines()[-1] == f"Report: {Path('sonometer-demo/report.pdf')}"
    first_page = pdf.pages(folder / "sonometer-demo" / "report.pdf")[0]
    assert all(text in first_page for text in ("SCREENING", "Inadequate", "250 Hz"))


def test_the_demo_runs_from_a_built_wheel(tmp_path, cli, micropython):
    """The quick form: the wheel's own files, with this environment's libraries."""
    site = tmp_path / "site"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        site,
        build_wheel(tmp_path),
    )
    check_demo(sys.executable, tmp_path / "work", PYTHONPATH=str(site))

    result = cli("evaluate", tmp_path / "work" / "sonometer-demo" / "room.toml", "--json").json
    # What was synthesised. At 250 Hz: hums of 43, 47.5 and 45.5 dB, mean 45.7 dB, with 36 dB of the fan.
    for band, level_db in {"125": 44, "250": 46.2, "500": 31, "1000": 27}.items():
        assert result["octaves"][band] == pytest.approx(level_db, abs=0.7)


@pytest.mark.soak
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_in_a_fresh_environment(tmp_path, source):
    venv.create(tmp_path / "venv", with_pip=True)
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    package = build_wheel(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(python, "-m", "pip", "install", "--quiet", package)
    check_demo(python, tmp_path / "work")


@pytest.mark.soak
def test_the_demo_runs_on_cpython(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(node, "best_runtime", lambda: "cpython")
    outcome = cli("demo", "--out", tmp_path)
    assert (outcome.code, "Tones: 250 Hz" in outcome.out) == (0, True), outcome.err


def test_the_demo_says_when_it_falls_back_to_cpython(tmp_path, cli, monkeypatch):
    def stop(*_):
        raise DeviceError("Far enough.", "")

    monkeypatch.setattr(node, "best_runtime", lambda: "cpython")
    monkeypatch.setattr(node.VirtualNode, "__enter__", stop)
    assert "runs on CPython" in cli("demo", "--out", tmp_path).err


def test_a_second_run_takes_names_that_are_free(tmp_path):
    assert demo.free_places(tmp_path).report == tmp_path / "report.pdf"
    (tmp_path / "room.toml").write_text("mine")
    (tmp_path / "archive-2").mkdir()
    assert [path.name for path in vars(demo.free_places(tmp_path)).values()] == [
        "room-3.toml",
        "archive-3",
        "report-3.pdf",
    ]


def test_a_file_is_no_folder_for_the_demo(tmp_path, cli):
    (tmp_path / "file").write_text("mine")
    assert cli("demo", "--out", tmp_path / "file").code == 2
    assert (tmp_path / "file").read_text() == "mine"
