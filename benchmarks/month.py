"""Daily figures of a month of one-second rows, beside noisemonitor, as whole processes.

`python -m benchmarks.month` prints each run and each goal, and fails if the two disagree or a goal is missed.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.processes import SONOMETER, Run, best_of, peer_python, run
from sonometer.archive import open_archive
from sonometer.archive.synthetic import write_archive

PEER = "noisemonitor==1.0.4"
DAYS = 30
SCALE = 10
SPEED_GOAL = 30
MEMORY_GOAL_MIB = 1024

# The peer rounds each part to 0.01 dB, and counts the second at each change of part in both parts.
AGREEMENT_DB = 0.05

# An installed package has its bytecode cached, as the peer's is.
_ENVIRONMENT = {"TZ": "UTC", "PYTHONDONTWRITEBYTECODE": ""}

FIGURES = {"LAeq": "Leq", "Lden": "Lden", "Lday": "Lday", "Levening": "Levening", "Lnight": "Lnight"}

_PEER_SCRIPT = """
import sys
import noisemonitor

if __name__ == "__main__":
    rows = noisemonitor.load(sys.argv[1], datetimeindex=0, valueindexes=1, header=0, sep=",")
    print(noisemonitor.summary.periodic(rows, freq="D", values=True).to_json(orient="records"))
"""


def make_sources(folder: Path, days: int) -> tuple[Path, Path]:
    """An archive of a node that logs octaves, and its LAeq as a plain CSV that is not one of our exports."""
    archive, table = folder / f"archive-{days}", folder / f"levels-{days}.csv"
    if not table.exists():
        write_archive(archive, days)
        [series] = open_archive(archive)
        with table.open("wb") as file:
            for index, frame in enumerate(series.batches()):
                rows = frame.select(pl.col("start").alias("datetime"), "LAeq")
                rows.write_csv(
                    file, include_header=not index, datetime_format="%Y-%m-%d %H:%M:%S", float_precision=1
                )
    return table, archive


def summarise(source: Path, runs: int) -> Run:
    return best_of(runs, [*SONOMETER, "summary", source, "--by", "day", "--json"], _ENVIRONMENT)


def worst_difference_db(ours: Run, peer: Run) -> float:
    """The largest disagreement in any figure of any day."""
    days = zip(json.loads(ours.stdout)["periods"], json.loads(peer.stdout), strict=True)
    return float(max(abs(day[our] - other[their]) for day, other in days for our, their in FIGURES.items()))


def show(name: str, result: Run) -> Run:
    print(f"{name:<34}{result.wall_s:8.2f} s{result.cpu_s:8.2f} s CPU{result.peak_mib:7.0f} MiB", flush=True)
    return result


def check(goal: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {goal}")
    return met


def compare(kind: str, month: Run, longer: Run, peer: Run | None) -> list[bool]:
    growth = longer.wall_s / month.wall_s
    results = [
        check(f"{kind}: {SCALE} times the rows take {growth:.1f} times as long", growth <= SCALE),
        check(
            f"{kind}: {SCALE} times the rows take {longer.peak_mib:.0f} MiB",
            longer.peak_mib < MEMORY_GOAL_MIB,
        ),
    ]
    if peer:
        speed, memory = peer.wall_s / month.wall_s, month.peak_mib / peer.peak_mib
        difference_db = worst_difference_db(month, peer)
        results += [
            check(f"{kind}: {speed:.0f} times as fast as the peer", speed >= SPEED_GOAL),
            check(f"{kind}: {memory:.0%} of the peer's memory", memory < 1),
            check(
                f"{kind}: daily figures within {difference_db:.2f} dB of the peer's",
                difference_db <= AGREEMENT_DB,
            ),
        ]
    return results


def measure(folder: Path, runs: int, with_peer: bool) -> bool:
    month, longer = make_sources(folder, DAYS), make_sources(folder, SCALE * DAYS)
    print(f"{DAYS * 86400:,} rows a month, {os.cpu_count()} cores, the best of {runs} runs of ours")
    peer = None
    if with_peer:
        script = folder / "peer.py"  # a file, so that the peer's worker processes can import it
        script.write_text(_PEER_SCRIPT)
        peer = show(f"{PEER}, CSV, {DAYS} days", run([peer_python("noisemonitor", [PEER]), script, month[0]]))
    timings = {
        kind: (
            show(f"sonometer, {kind}, {DAYS} days", summarise(short, runs)),
            show(f"sonometer, {kind}, {SCALE * DAYS} days", summarise(long, runs)),
        )
        for kind, short, long in zip(("CSV", "archive"), month, longer, strict=True)
    }
    results = [met for kind, pair in timings.items() for met in compare(kind, *pair, peer)]
    return all(results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true", help="time only sonometer")
    parser.add_argument("--runs", type=int, default=3, help="runs of sonometer to take the best of")
    parser.add_argument("--data", type=Path, help="a folder to keep the 1 GB of made-up levels in")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        met = measure(arguments.data or Path(scratch), arguments.runs, not arguments.no_peer)
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
