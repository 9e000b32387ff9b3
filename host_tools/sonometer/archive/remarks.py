"""What a user must be told about a log: damage, overwritten time, missing dates and clock steps."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from sonometer.archive.catalogue import Catalogue, Damage
from sonometer.archive.timeline import Span, Step
from sonometer_core import records

_FAULTS = {
    records.DEAD: "The microphone was dead at times; those records have no levels.",
    records.WRONG_RATE: "The sample rate was wrong at times; those records are excluded.",
}
_LISTED = 3
_DRIFT_S = 60  # a step up to this is a crystal's drift being put right


def duration(seconds: int) -> str:
    """A length of time, in the unit that suits it."""
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.1f} {unit}"
    return f"{seconds} s"


def _utc(unix_s: int) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S}"


def _where(span: Span) -> str:
    if not span.uptime_s:
        return f"before boot {span.boot}"
    if not span.epoch_s:
        return f"boot {span.boot}, uptime {span.uptime_s} to {span.uptime_s + span.duration_s} s"
    start_s = span.epoch_s + span.uptime_s
    return f"{_utc(start_s)} to {_utc(start_s + span.duration_s)} UTC"


def _some(items: Sequence[str]) -> str:
    more = f"; and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return "; ".join(items[:_LISTED]) + more


def _about(spans: Sequence[Span], sentence: str) -> list[str]:
    total = duration(sum(span.duration_s for span in spans))
    return [f"{sentence.format(total)} ({_some([_where(span) for span in spans])})."] if spans else []


def summarised(spans: Sequence[Span]) -> list[str]:
    """About seconds of which only summaries are left."""
    return _about(
        spans, "{} of seconds were overwritten before they were pulled; one-minute summaries stand in"
    )


def missing(spans: Sequence[Span]) -> list[str]:
    """About seconds of which nothing is left."""
    return _about(
        spans, "{} of the node's log are missing: overwritten with their summaries, damaged or not copied"
    )


def undated(spans: Sequence[Span]) -> list[str]:
    """About boots that ended before a host set the clock."""
    return _about(
        spans, "{} have no date, because the clock was not set between a power cut and the next restart"
    )


def stepped(steps: Sequence[Step]) -> list[str]:
    """About changes of the clock."""
    if not steps:
        return []
    listed = _some([f"{step.step_s:+d} s at {_utc(step.time_s)} UTC" for step in steps])
    remark = f"The clock was stepped ({listed}); records keep the times that they were logged with."
    if any(abs(step.step_s) > _DRIFT_S for step in steps):
        remark += " Those on one side of such a step are wrong by its size."
    if any(step.step_s < 0 for step in steps):
        remark += " After a step back, the same times occur twice."
    return [remark]


def damaged(catalogue: Catalogue, damage: Iterable[Damage]) -> list[str]:
    """About bytes that failed their checksum."""
    places = [f"{each.size} bytes at {each.offset} in {catalogue.paths[each.file].name}" for each in damage]
    return [f"Damaged parts of the log were skipped ({_some(places)})."] if places else []


def faults(flags: int) -> list[str]:
    """About the faults among some records' flags."""
    return [f"{remark} Run `sonometer doctor`." for flag, remark in _FAULTS.items() if flags & flag]


def too_new(count: int) -> list[str]:
    """About chunks that this version cannot read."""
    return (
        [f"{count} chunks in a newer format were skipped: upgrade sonometer to read them."] if count else []
    )
