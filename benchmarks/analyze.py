"""Five minutes of 48 kHz audio in thirds, beside phonometry and soundlevelmeter, as whole processes.

`python -m benchmarks.analyze` prints each run, and fails if the levels disagree or the goal is missed.
"""

import argparse
import csv
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.processes import SONOMETER, Run, best_of, peer_python, run

PEERS = ["phonometry==3.3.0", "soundlevelmeter==1.0.0", "soundfile"]
MINUTES = 5
RATE_HZ = 48000
FULL_SCALE_DB = 120
SPEED_GOAL = 4

AGREEMENT_DB = 0.3
LEVELS = ("LAeq", "LASmax", "LAFmax", "LCeq")

# Its own peak function oversamples eightfold, which would make it slower for a job that ours does not do.
_PHONOMETRY = """
import json, sys
import numpy as np, phonometry, soundfile

samples, rate = soundfile.read(sys.argv[1])
pascals = samples * 2e-5 * 10 ** (float(sys.argv[2]) / 20)
levels = {"bands": list(phonometry.octave_filter(pascals, rate, 3, limits=[40, 12500])[0])}
if sys.argv[3] == "all":
    a, c = (phonometry.weighting_filter(pascals, rate, curve) for curve in "AC")
    squares = {
        "LAeq": np.mean(a**2),
        "LASmax": phonometry.time_weighting(a, rate, "slow").max(),
        "LAFmax": phonometry.time_weighting(a, rate, "fast").max(),
        "LCeq": np.mean(c**2),
        "LCpeak": np.abs(c).max() ** 2,
    }
    levels |= {name: 10 * np.log10(square / 4e-10) for name, square in squares.items()}
print(json.dumps(levels))
"""

# It cannot be imported without PortAudio, which a file does not need, unless sounddevice is missing too.
_SOUNDLEVELMETER = """
import runpy, sys
sys.modules["sounddevice"] = None
runpy.run_module("slm", run_name="__main__")
"""


def write_noise(path: Path, minutes: int) -> Path:
    """Pink noise in 24 bits, a minute at a time."""
    random = np.random.default_rng(0)
    hz = np.fft.rfftfreq(60 * RATE_HZ, 1 / RATE_HZ)
    shape = np.where((hz > 20) & (hz < 16000), 1 / np.sqrt(hz + 1), 0)
    minute = np.fft.irfft(shape * np.exp(2j * np.pi * random.random(len(hz))))
    with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_24") as file:
        for _ in range(minutes):
            file.write(0.05 * minute / minute.std())
    return path


def analyze(path: Path) -> list[str | Path]:
    return [*SONOMETER, "analyze", path, "--full-scale", str(FULL_SCALE_DB), "--bands", "third", "--json"]


def run_soundlevelmeter(python: Path, path: Path) -> tuple[Run, dict]:
    output = path.with_name("slm")
    metrics = [*LEVELS, "LZeq:bands:1/3:40-12500"]  # it has no peak level
    options = ["--file", path, "--fs-db", str(FULL_SCALE_DB), "--precision", "2", "--output", output]
    options += ["--blocksize", str(RATE_HZ)]  # many times faster than its default
    result = run([python, "-c", _SOUNDLEVELMETER, *options, "--measure", *metrics])

    def report(ending: str) -> dict[str, str]:
        return next(csv.DictReader(Path(f"{output}_{ending}.csv").read_text(encoding="utf-8").splitlines()))

    levels = {name: float(value) for name, value in report("report").items() if name in LEVELS}
    bands_db = [float(value) for name, value in report("rta_report").items() if name.startswith("LZeq")]
    return result, {**levels, "bands": bands_db}


def worst_difference_db(ours: Mapping, theirs: Mapping) -> float:
    pairs = [*zip(ours["bands"].values(), theirs["bands"], strict=True)]
    pairs += [(ours[name], theirs[name]) for name in LEVELS if name in theirs]
    return max(abs(our - their) for our, their in pairs)


def show(name: str, result: Run, remark: str = "") -> None:
    print(
        f"{name:<26}{result.wall_s:7.2f} s{result.cpu_s:7.2f} s CPU{result.peak_mib:6.0f} MiB  {remark}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="the quickest of this many runs counts")
    runs = parser.parse_args().runs
    python = peer_python("analyze", PEERS, python="3.13")
    with tempfile.TemporaryDirectory() as folder:
        path = write_noise(Path(folder) / "noise.wav", MINUTES)
        ours = best_of(runs, analyze(path))
        show("sonometer", ours)
        show(
            f"sonometer, {4 * MINUTES} minutes",
            run(analyze(write_noise(Path(folder) / "long.wav", 4 * MINUTES))),
        )

        def compare(name: str, peer: Run, levels: Mapping) -> float:
            speed, difference_db = (
                peer.wall_s / ours.wall_s,
                worst_difference_db(json.loads(ours.stdout), levels),
            )
            show(name, peer, f"{speed:.1f} times as long; levels within {difference_db:.2f} dB")
            if difference_db > AGREEMENT_DB:
                raise SystemExit(f"The levels differ by more than {AGREEMENT_DB} dB.")
            return round(speed, 1)

        speeds = {}
        for name, job in (("phonometry", "all"), ("phonometry, thirds alone", "bands")):
            peer = best_of(runs, [python, "-c", _PHONOMETRY, path, str(FULL_SCALE_DB), job])
            speeds[name] = compare(name, peer, json.loads(peer.stdout))
        speeds["soundlevelmeter"] = compare("soundlevelmeter", *run_soundlevelmeter(python, path))
    print(json.dumps(speeds))
    if speeds["phonometry"] < SPEED_GOAL:
        raise SystemExit(f"The goal is {SPEED_GOAL} times phonometry's speed.")


if __name__ == "__main__":
    main()
