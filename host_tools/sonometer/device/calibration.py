"""Calibrating a node, and measuring its noise floor. Nothing here prints or prompts.

Waits are counted in the node's own seconds, and those seconds are flagged so that no analysis uses them.
"""

import itertools
from dataclasses import dataclass

from sonometer.device import listening, overview
from sonometer.device.link import Method, NodeLink
from sonometer.device.listening import CalibrationRefused, OnSecond, Stretch
from sonometer.device.replies import Second
from sonometer.errors import InputError
from sonometer_core import decibels, floor, settings, weighting

STEADY_S = 5
STEADY_DB = 0.2
REFERENCE_SPREAD_DB = 3
REFERENCE_OVER_FLOOR_DB = 15  # self-noise then adds under 0.15 dB
FLOOR_SPREAD_DB = 2

_WEIGHTED_LEVEL = {1000: "LAeq", 250: "LCeq"}  # the weighting that is 0 dB at a calibrator's frequency
_PURE_DB = 0.5  # between the tone's band and the whole
_IN_TUNE_DB = 0.3
_CREST_DB = 5  # a sine's peak is 3 dB over its level, and noise's some 12
_COUPLER_DB = 2  # allowed beyond the data sheet's tolerance
_UNKNOWN_TOLERANCE_DB = 4
_WRONG_SWITCH_DB = 15  # a check further out than this had the calibrator on its other level
_FLOOR_OVER_PRESUMED_DB = 3
_FLOOR_UNDER_TYPICAL_DB = 8
_GONE_DB = 10
_SETTLED_S = 3


@dataclass(frozen=True)
class Result:
    """A comparison with a known level. `reading_db` is what the node read before any adjustment."""

    reference_db: float
    reading_db: float
    spread_db: float
    seconds: int

    @property
    def error_db(self) -> float:
        """How much the node read high."""
        return self.reading_db - self.reference_db


def adjust(
    link: NodeLink,
    level_db: float = 94.0,
    *,
    frequency_hz: int = 1000,
    wait_s: int = 60,
    force: bool = False,
    on_second: OnSecond = None,
) -> Result:
    """Wait for a calibrator's steady tone, and make the node read its level. `force` skips plausibility."""
    with listening.flagging(link):
        result = _hear_calibrator(link, level_db, frequency_hz, wait_s, on_second)
        _adjust(link, "calibrator", result, force)
    return result


def check(
    link: NodeLink,
    level_db: float = 94.0,
    *,
    frequency_hz: int = 1000,
    wait_s: int = 60,
    on_second: OnSecond = None,
) -> Result:
    """Wait for a calibrator's steady tone, and log what the node reads without changing it."""
    with listening.flagging(link):
        result = _hear_calibrator(link, level_db, frequency_hz, wait_s, on_second)
        if abs(result.error_db) > _WRONG_SWITCH_DB:
            raise _implausible(result, result.error_db, "")
        link.log_check("calibrator", result.reference_db, result.reading_db)
    return result


def is_on_unannounced(link: NodeLink, level_db: float) -> bool:
    """Whether the node hears something as loud as the calibrator, in seconds that are not flagged."""
    second = link.live()
    return second is not None and not second.calibrating and not _is_gone(second, level_db)


def wait_for_removal(
    link: NodeLink, level_db: float, *, wait_s: int = 60, on_second: OnSecond = None
) -> bool:
    """Go on flagging until the calibrator has been off for a moment. False if it stayed on."""
    quiet_s = 0
    with listening.flagging(link, after_s=0):
        for second in itertools.islice(listening.flagged_seconds(link, on_second), wait_s):
            quiet_s = quiet_s + 1 if _is_gone(second, level_db) else 0
            if quiet_s >= _SETTLED_S:
                return True
    return False


def hear_reference_sound(link: NodeLink, seconds: int = 30, *, on_second: OnSecond = None) -> Stretch:
    """Measure a steady sound that a reference meter is measuring too."""
    least_db = overview.floor_db(link.status()) + REFERENCE_OVER_FLOOR_DB
    stretch = listening.listen(link, seconds, on_second)
    if stretch.spread_db > REFERENCE_SPREAD_DB:
        raise CalibrationRefused(
            f"The sound is not steady: it varied by {stretch.spread_db:.1f} dB.",
            f"Play pink noise that holds within {REFERENCE_SPREAD_DB} dB, keep still, and try again.",
        )
    if stretch.level_db < least_db:
        raise CalibrationRefused(
            f"At {stretch.level_db:.1f} dB the sound is too near the microphone's own noise.",
            f"Play pink noise at {least_db:.0f} dB or more; 70 to 80 dB is best.",
        )
    return stretch


def compare(
    link: NodeLink, stretch: Stretch, reference_db: float, *, adjusting: bool = True, force: bool = False
) -> Result:
    """Adjust the node to a reference meter's LAeq of the same sound, or only log the two."""
    check_reference_level(reference_db)
    result = Result(reference_db, stretch.level_db, stretch.spread_db, stretch.seconds)
    if adjusting:
        _adjust(link, "reference", result, force)
    else:
        link.log_check("reference", result.reference_db, result.reading_db)
    return result


def check_reference_level(reference_db: float) -> None:
    """Refuse a reading that no meter beside a node would give."""
    if not 30 <= reference_db <= 130:
        raise InputError(
            f"A reference level cannot be {reference_db:g} dB.", "Give the meter's LAeq, from 30 to 130 dB."
        )


def check_calibrator(level_db: float, frequency_hz: int) -> None:
    """Refuse a level or a frequency that no calibrator has."""
    if not 70 <= level_db <= 130:
        raise InputError(
            f"No calibrator gives {level_db:g} dB.", "Give the level on its label: usually 94 or 114."
        )
    if frequency_hz not in _WEIGHTED_LEVEL:
        raise InputError(f"A calibrator at {frequency_hz} Hz cannot be used.", "Use one at 1000 or 250 Hz.")


def measure_floor(
    link: NodeLink, seconds: int = 20, *, force: bool = False, on_second: OnSecond = None
) -> Stretch:
    """Measure the self-noise of a microphone that is shut away from sound, and put it in force."""
    typical_db = link.status().typical_floor_db
    stretch = listening.listen(link, seconds, on_second)
    shut_away = "Shut the node in a closed jar, wrapped in blankets, in the quietest room, and try again."
    if stretch.spread_db > FLOOR_SPREAD_DB:
        raise CalibrationRefused(
            f"The level varied by {stretch.spread_db:.1f} dB, so sound is reaching the microphone.", shut_away
        )
    most_db = floor.presumed_db(typical_db) + _FLOOR_OVER_PRESUMED_DB
    if stretch.level_db > most_db and not force:
        raise CalibrationRefused(
            f"{stretch.level_db:.1f} dB is more than this microphone's own noise should be ({most_db:g} "
            "at most).",
            f"{shut_away} If it stays so high, the power supply may be noisy; --force accepts it.",
        )
    if typical_db and stretch.level_db < typical_db - _FLOOR_UNDER_TYPICAL_DB and not force:
        raise CalibrationRefused(
            f"{stretch.level_db:.1f} dB is far under the {typical_db:g} dB of this microphone's data sheet.",
            "Check the microphone setting with `sonometer config`, and calibrate first; --force accepts it.",
        )
    link.set_floor(stretch.level_db, stretch.bands_db)
    return stretch


def _adjust(link: NodeLink, method: Method, result: Result, force: bool) -> None:
    """Plausibility is judged against the data sheet, so that small steps cannot add up to a large one."""
    status, nominal_db = link.status(), settings.full_scale_db(settings.DEFAULTS | link.settings())
    off_db = result.error_db + nominal_db - status.full_scale_db
    tolerance_db = status.sensitivity_tolerance_db
    most_db = _COUPLER_DB + (_UNKNOWN_TOLERANCE_DB if tolerance_db is None else tolerance_db)
    if abs(off_db) > most_db and not force:
        raise _implausible(result, off_db, f" Up to {most_db:g} dB is plausible; --force accepts more.")
    link.adjust(method, result.reference_db, result.reading_db)


def _implausible(result: Result, off_db: float, more: str) -> CalibrationRefused:
    if abs(off_db) > _WRONG_SWITCH_DB:
        remedy = "Check that the calibrator's switch (94 or 114 dB) agrees with the level given."
    elif abs(abs(off_db) - 6) < 1.5:
        remedy = "An error of 6 dB points to samples shifted by a bit: run `sonometer doctor`."
    else:
        remedy = (
            "Check the seal around the microphone's port, and the microphone's name in `sonometer config`."
        )
    return CalibrationRefused(
        f"The node reads {result.reading_db:.1f} dB for {result.reference_db:.1f} dB, which is implausible: "
        f"the microphone would be {abs(off_db):.1f} dB {'more' if off_db > 0 else 'less'} sensitive than "
        "it should.",
        remedy + more,
    )


def _is_gone(second: Second, level_db: float) -> bool:
    """Judged on the louder weighting, for A takes 9 dB off a tone at 250 Hz."""
    return max(second.levels_db[name] or 0 for name in ("LAeq", "LCeq")) < level_db - _GONE_DB


def _hear_calibrator(link: NodeLink, level_db: float, hz: int, wait_s: int, on_second: OnSecond) -> Result:
    check_calibrator(level_db, hz)
    run: list[float] = []
    heard: list[float] = []
    last = None
    for last in itertools.islice(listening.flagged_seconds(link, on_second), wait_s + STEADY_S):
        listening.require_working(last)
        if last.coverage < 0.5:
            continue
        tone_db = _tone_db(last, hz)
        run = [] if tone_db is None else [*run[1 - STEADY_S :], tone_db]
        heard += run[-1:]
        if len(run) == STEADY_S and listening.range_db(run) <= STEADY_DB:
            return Result(level_db, decibels.energy_mean(run), listening.range_db(run), STEADY_S)
    if last and last.overload:
        raise CalibrationRefused(
            "The microphone is overloaded.", "Set the calibrator to 94 dB, and try again."
        )
    if len(heard) >= STEADY_S:
        raise CalibrationRefused(
            f"The tone is not steady: it never held within {STEADY_DB} dB for {STEADY_S} s, and ranged from "
            f"{min(heard):.1f} to {max(heard):.1f} dB.",
            "Seat the calibrator firmly, let go of it, check its battery, and try again.",
        )
    raise CalibrationRefused(
        f"No clean {hz} Hz tone was heard in {wait_s} s.",
        "Switch the calibrator on and seal it over the microphone's port, in a quiet room, and try again.",
    )


def _tone_db(second: Second, hz: int) -> float | None:
    """The level of a second that is nothing but a sine in the calibrator's band."""
    level_db, band_db = second.levels_db[_WEIGHTED_LEVEL[hz]], second.bands_db.get(hz)
    a_db, c_db, peak_db = (second.levels_db[name] for name in ("LAeq", "LCeq", "LCpeak"))
    if level_db is None or band_db is None or a_db is None or c_db is None or peak_db is None:
        return None
    # An octave is wide, but the gap between A and C tells a tone's frequency to a few per cent.
    in_tune = abs(a_db - c_db - weighting.a_weighting_db(hz) + weighting.c_weighting_db(hz)) <= _IN_TUNE_DB
    is_sine = abs(band_db - level_db) <= _PURE_DB and peak_db - c_db <= _CREST_DB
    return level_db if in_tune and is_sine and not second.overload else None
