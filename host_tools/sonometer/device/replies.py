"""A node's replies, as typed records."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from sonometer.archive import fields
from sonometer.archive.fields import Fields, Floor
from sonometer.series import Calibration
from sonometer_core import bands, records, settings

__all__ = ["Floor", "LogFile", "Point", "Probe", "Second", "Status"]


def clock_of(reply: Fields) -> datetime | None:
    """The time that a node would put on a record now; None if its clock is unset."""
    return fields.instant(fields.whole(reply.get("time_ms")) / 1000)


def _time_of(reply: Fields, later_s: int = 0) -> datetime | None:
    epoch_s, uptime_s = fields.whole(reply.get("epoch_s")), fields.whole(reply.get("uptime_s"))
    return fields.instant(epoch_s + uptime_s + later_s) if epoch_s and uptime_s else None


@dataclass(frozen=True)
class Status:
    """How a node is doing. None means not known, or not yet."""

    node_id: str
    name: str
    firmware: str
    micropython: str
    machine: str
    board: str
    microphone: str
    engine: str
    bands: str
    boot: int
    reset_cause: str
    uptime_s: int
    time: datetime | None
    load: float | None  # the share of time spent outside waits, as the node times itself
    coverage: float | None  # the share of this boot's audio that was measured
    overruns: int
    sample_rate_hz: float | None
    microphone_dead: bool
    full_scale_db: float
    calibration: Calibration | None
    last_check: Calibration | None
    floor: Floor | None
    typical_floor_db: float | None
    sensitivity_tolerance_db: float | None
    flash_bytes: int
    flash_free_bytes: int
    flash_days_left: float  # until seconds begin to be overwritten
    seconds_kept_days: float  # how many days of seconds there is room for now
    history_days: float  # how much the log holds, summaries included
    unflushed_s: int
    heap_free_bytes: int
    problems: tuple[str, ...]

    @classmethod
    def parse(cls, reply: Fields) -> Self:
        """Read the reply to `status`."""
        get = reply.get
        return cls(
            node_id=fields.node_id(get("node_id")) or "",
            name=fields.text(get("name")),
            firmware=fields.text(get("firmware")),
            micropython=fields.text(get("micropython")),
            machine=fields.text(get("machine")),
            board=fields.text(get("board")),
            microphone=fields.text(get("microphone")),
            engine=fields.text(get("engine")),
            bands=fields.text(get("bands")),
            boot=fields.whole(get("boot")),
            reset_cause=fields.text(get("reset_cause")),
            uptime_s=fields.whole(get("uptime_s")),
            time=clock_of(reply),
            load=fields.number(get("load")),
            coverage=fields.number(get("coverage")),
            overruns=fields.whole(get("overruns")),
            sample_rate_hz=fields.number(get("sample_rate_hz")),
            microphone_dead=bool(get("microphone_dead")),
            full_scale_db=round(fields.number(get("full_scale_db")) or 0, 2),
            calibration=fields.calibration(get("calibration")),
            last_check=fields.calibration(get("last_check")),
            floor=fields.floor(get("floor")),
            typical_floor_db=fields.number(get("typical_floor_db")),
            sensitivity_tolerance_db=fields.number(get("sensitivity_tolerance_db")),
            flash_bytes=fields.whole(get("flash_bytes")),
            flash_free_bytes=fields.whole(get("flash_free_bytes")),
            flash_days_left=fields.number(get("flash_days_left")) or 0,
            seconds_kept_days=fields.number(get("seconds_kept_days")) or 0,
            history_days=fields.number(get("history_days")) or 0,
            unflushed_s=fields.whole(get("unflushed_s")),
            heap_free_bytes=fields.whole(get("heap_free_bytes")),
            problems=fields.texts(get("problems")),
        )


@dataclass(frozen=True)
class Second:
    """All that the meter measured in one second, whichever of it is logged."""

    boot: int
    uptime_s: int
    time: datetime | None
    coverage: float
    levels_db: Mapping[str, float | None]
    bands_db: Mapping[float, float | None]
    overload: bool
    dead: bool
    wrong_rate: bool
    calibrating: bool

    @classmethod
    def parse(cls, reply: Fields) -> Self:
        """Read the reply to `live`."""
        given = reply.get("hundredths")
        numbers = [fields.number(value) for value in given] if isinstance(given, list) else []
        values = iter([None if value is None else value / 100 for value in numbers])
        flags = fields.whole(reply.get("flags"))
        return cls(
            boot=fields.whole(reply.get("boot")),
            uptime_s=fields.whole(reply.get("uptime_s")),
            time=_time_of(reply),
            coverage=1 - fields.whole(reply.get("lost")) / records.LOST_PER_S,
            levels_db={name: next(values, None) for name in settings.LEVELS},
            bands_db={hz: next(values, None) for hz in bands.MEASURED_HZ.get(str(reply.get("bands")), ())},
            overload=bool(flags & records.OVERLOAD),
            dead=bool(flags & records.DEAD),
            wrong_rate=bool(flags & records.WRONG_RATE),
            calibrating=bool(flags & records.CALIBRATING),
        )


@dataclass(frozen=True)
class Probe:
    """Statistics of raw I2S words. Samples are their top 24 bits, as shares of full scale."""

    words: int
    or_bits: int
    and_bits: int
    minimum: float
    maximum: float
    mean: float
    rms: float  # about the mean
    step_rms: float  # of the differences between neighbours
    clipped: float  # the share of samples at the rails
    repeated: float  # the share that equal the one before
    sample_rate_hz: float | None
    overruns: int
    uptime_s: int

    @classmethod
    def parse(cls, reply: Fields) -> Self:
        """Read the reply to `probe`."""
        words, or_bits, and_bits = (fields.whole(reply.get(key)) for key in ("words", "or_bits", "and_bits"))
        shares = ("minimum", "maximum", "mean", "rms", "step_rms", "clipped", "repeated")
        return cls(
            words,
            or_bits,
            and_bits,
            **{key: fields.number(reply.get(key)) or 0.0 for key in shares},
            sample_rate_hz=fields.number(reply.get("sample_rate_hz")),
            overruns=fields.whole(reply.get("overruns")),
            uptime_s=fields.whole(reply.get("uptime_s")),
        )


@dataclass(frozen=True)
class Point:
    """A point measurement. Its rows are those that begin from `start` up to, but not at, `end`."""

    state: str  # idle, waiting, running, done or cancelled; a restart leaves it idle
    seconds: int
    done_s: int
    boot: int
    uptime_s: int | None
    start: datetime | None
    end: datetime | None
    level_db: float | None  # LAeq so far
    lost_s: float
    overload: bool
    dead: bool

    @classmethod
    def parse(cls, reply: Fields) -> Self:
        """Read the reply to `point`."""
        state, flags = fields.text(reply.get("state")), fields.whole(reply.get("flags"))
        seconds, done_s = fields.whole(reply.get("seconds")), fields.whole(reply.get("done_s"))
        return cls(
            state=state,
            seconds=seconds,
            done_s=done_s,
            boot=fields.whole(reply.get("boot")),
            uptime_s=fields.whole(reply.get("uptime_s")) or None,
            start=_time_of(reply),
            end=_time_of(reply, done_s if state == "cancelled" else seconds),
            level_db=fields.number(reply.get("level_db")),
            lost_s=fields.number(reply.get("lost_s")) or 0.0,
            overload=bool(flags & records.OVERLOAD),
            dead=bool(flags & records.DEAD),
        )


@dataclass(frozen=True)
class LogFile:
    """A file of the node's log, known by numbers alone."""

    letter: str
    number: int
    token: int
    size: int
