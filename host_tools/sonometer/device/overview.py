"""A node's status in words."""

from datetime import datetime

from sonometer.device.diagnosis import clock_error_s
from sonometer.device.replies import Status
from sonometer.series import Calibration
from sonometer_core import floor


def title(status: Status) -> str:
    """What to call a node."""
    return f"{status.name} ({status.node_id})" if status.name else status.node_id


def floor_db(status: Status) -> float:
    """The node's measured noise floor, or else the one to allow for."""
    return status.floor.level_db if status.floor else floor.presumed_db(status.typical_floor_db)


def rows(status: Status) -> list[tuple[str, str]]:
    """A heading and a line for each thing worth knowing."""
    dead = "; NOT WORKING, run `sonometer doctor`" if status.microphone_dead else ""
    check = [("Last check", _entry(status.last_check))] if status.last_check else []
    return [
        ("Node", title(status)),
        ("Board", f"{status.board or status.machine}, MicroPython {status.micropython}"),
        ("Firmware", f"{status.firmware}, {status.engine} engine, {status.bands} bands"),
        ("Microphone", status.microphone + dead),
        ("Running", f"{_duration(status.uptime_s)}; boot {status.boot}, after a {status.reset_cause} reset"),
        ("Load", _load(status)),
        ("Coverage", _coverage(status)),
        ("Clock", _clock(status)),
        ("Calibration", _calibration(status)),
        *check,
        ("Noise floor", _floor(status)),
        ("Flash", _flash(status)),
        ("Log", f"{_duration(status.history_days * 86400)} on flash, {status.unflushed_s} s more in memory"),
        *(("Problem", problem) for problem in status.problems),
    ]


def _duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * unit_s:
            return f"{seconds / unit_s:.1f} {unit}"
    return f"{seconds:.0f} s"


def _when(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else "an unknown date"


def _load(status: Status) -> str:
    if status.load is None:
        return "not timed yet"
    modelled = " (modelled: this is a virtual node)" if status.machine.startswith("Virtual") else ""
    return f"{status.load:.0%} of the processor{modelled}"


def _coverage(status: Status) -> str:
    if status.coverage is None:
        return "nothing logged yet"
    return f"{status.coverage:.2%} of this boot's audio, {status.overruns:,} overruns"


def _clock(status: Status) -> str:
    error_s = clock_error_s(status)
    if error_s is None:
        return "UNSET; `sonometer config --set-clock` or a pull dates this boot's records"
    side = "ahead of" if error_s > 0 else "behind"
    apart = "as on" if abs(error_s) < 1.5 else f"{_duration(abs(error_s))} {side}"
    return f"{status.time:%Y-%m-%d %H:%M:%S} UTC, {apart} this computer"


def _entry(entry: Calibration) -> str:
    source = "a calibrator" if entry.method == "calibrator" else "a reference meter"
    return (
        f"{_when(entry.time)} with {source}: read {entry.reading_db:.1f} dB for {entry.reference_db:.1f} dB"
    )


def _calibration(status: Status) -> str:
    if status.calibration:
        return f"adjusted {_entry(status.calibration)}"
    tolerance_db = status.sensitivity_tolerance_db
    within = "" if tolerance_db is None else f", within ±{tolerance_db:g} dB"
    return f"none; levels rest on the data sheet{within}"


def _floor(status: Status) -> str:
    if status.floor:
        return f"LAeq {status.floor.level_db:.1f} dB, measured {_when(status.floor.time)}"
    return f"not measured; presumed to be LAeq {floor_db(status):g} dB"


def _flash(status: Status) -> str:
    kept = f"it holds the last {status.seconds_kept_days:.1f} days of seconds, and summaries before those"
    if not status.flash_days_left:
        return f"full; {kept}"
    return f"{status.flash_days_left:.1f} days left until the oldest seconds give way to one-minute summaries"
