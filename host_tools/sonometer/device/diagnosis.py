"""Examining a node: its microphone, its timing, its clock and its settings. Nothing is changed."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from sonometer.device import ports
from sonometer.device.link import NoAnswer, NodeLink
from sonometer.device.replies import Second, Status
from sonometer.device.symptoms import Finding, microphone_findings
from sonometer.errors import DeviceError
from sonometer_core import decibels, procedure

_WATCHED_S = 3
_HIGH_LOAD = 0.85
_LOW_COVERAGE = 0.98
_CLOCK_OFF_S = 120
_PORT_CODES = {ports.PortBusy: "busy-port", ports.PortForbidden: "forbidden-port", NoAnswer: "no-answer"}
_LIGHTEN = "Run `sonometer config bands=octave cpu_mhz=240 engine=fixed`, and remove other code from boot.py."


@dataclass(frozen=True)
class Examination:
    """`level_db` is the LAeq of the seconds watched, if the node measured any."""

    status: Status
    level_db: float | None
    findings: tuple[Finding, ...]

    @property
    def faults(self) -> list[Finding]:
        """The findings that spoil or lose measurements."""
        return [finding for finding in self.findings if finding.is_fault]


def examine(link: NodeLink) -> Examination:
    """Watch a node for some seconds, and name whatever is wrong."""
    settings, stream = link.settings(), link.seconds()
    next(stream)  # by now even a node that has just started is past its microphone's thump
    before = link.status()
    seconds = list(itertools.islice(stream, _WATCHED_S))
    probe, status = link.probe(), link.status()
    findings = [
        *microphone_findings(probe, seconds, settings),
        *_timing(before, status, seconds),
        *_clock(status),
        *_housekeeping(status, link.was_stopped),
        *_calibration(status),
    ]
    levels_db = [db for second in seconds if (db := second.levels_db["LAeq"]) is not None]
    level_db = decibels.energy_mean(levels_db) if levels_db else None
    return Examination(status, level_db, tuple(sorted(findings, key=lambda finding: not finding.is_fault)))


def unreachable(error: DeviceError) -> Finding:
    """The finding for a node that could not be examined."""
    return Finding(
        _PORT_CODES.get(type(error), "no-port"), "The node cannot be reached.", error.cause, error.remedy
    )


def clock_error_s(status: Status) -> float | None:
    """How far a fresh status is ahead of this computer's clock; None if the node's is unset."""
    return None if status.time is None else (status.time - datetime.now(UTC)).total_seconds()


def _timing(before: Status, status: Status, seconds: Sequence[Second]) -> Iterator[Finding]:
    if seconds[-1].wrong_rate:
        yield Finding(
            "wrong-rate",
            f"The sample rate is {status.sample_rate_hz or 0:,.0f} Hz instead of 48,000, "
            "so every band is off.",
            "This MicroPython image sets the I2S clock wrongly, or was built for another crystal.",
            "Flash the stock image for this chip with `sonometer deploy --flash IMAGE`.",
        )
    load = "" if status.load is None else f" Its load is {status.load:.0%}."
    if status.overruns > before.overruns + 1 or (status.load or 0) >= 1:
        yield Finding(
            "overruns",
            f"Audio is being lost to overruns: {status.overruns:,} since the node started.",
            f"The processor cannot keep up.{load}",
            _LIGHTEN,
        )
    elif (status.load or 0) > _HIGH_LOAD:
        yield Finding(
            "load", "The processor has little time to spare.", load.strip(), _LIGHTEN, is_fault=False
        )
    elif status.overruns and (status.coverage or 1) < _LOW_COVERAGE:
        yield Finding(
            "past-overruns",
            f"There were {status.overruns:,} overruns earlier, "
            f"and {status.coverage:.1%} of the audio was measured.",
            "Something held the processor up for over 85 ms at a time.",
            "See whether the count in `sonometer status` goes on rising.",
            is_fault=False,
        )


def _clock(status: Status) -> Iterator[Finding]:
    error_s = clock_error_s(status)
    if error_s is None:
        yield Finding(
            "unset-clock",
            "The clock is unset, so records have no date yet.",
            "The node has lost power since the clock was last set.",
            "Run `sonometer config --set-clock` or a pull before unplugging it. "
            "That dates all records of this boot.",
        )
    elif abs(error_s) > _CLOCK_OFF_S:
        yield Finding(
            "clock",
            f"The clock is {abs(error_s):,.0f} s {'ahead of' if error_s > 0 else 'behind'} this computer's.",
            "It drifts by about a second a day, or one of the two was set wrongly.",
            "If this computer's time is right, run `sonometer config --set-clock`.",
            is_fault=False,
        )


def _housekeeping(status: Status, was_stopped: bool) -> Iterator[Finding]:
    for problem in status.problems:
        yield Finding(
            "settings",
            "The node is not running as it was set up.",
            f"It says: {problem}.",
            "Correct the setting with `sonometer config`, or run `sonometer deploy` again.",
        )
    if was_stopped:
        yield Finding(
            "stopped",
            "The node was not measuring, and has been started again.",
            "mpremote or an IDE had stopped it at the REPL.",
            "End such sessions with `mpremote reset`.",
            is_fault=False,
        )
    if status.reset_cause == "watchdog":
        yield Finding(
            "watchdog",
            "The watchdog restarted the node.",
            "The firmware hung, or the node was left at the REPL for six hours.",
            "No finished record was lost. If it recurs, try another power supply and cable.",
            is_fault=False,
        )


def _calibration(status: Status) -> Iterator[Finding]:
    check, adjustment = status.last_check, status.calibration
    is_latest = check and not (
        adjustment and adjustment.time and check.time and adjustment.time >= check.time
    )
    if check and is_latest and not procedure.drift_is_allowed(check.reference_db, check.reading_db):
        yield Finding(
            "drift",
            f"The last check read {check.reading_db:.1f} dB for {check.reference_db:.1f} dB.",
            "The node was never adjusted, or its microphone's sensitivity has changed.",
            "Run `sonometer calibrate`.",
            is_fault=False,
        )
