"""What the raw words on the I2S bus say about a microphone and its wiring."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sonometer.device import profiles
from sonometer.device.replies import Probe, Second

_SAMPLE_BITS = 24
_ALL_ONES = (1 << _SAMPLE_BITS) - 1
_MOSTLY_REPEATED = 0.75  # even an 18-bit microphone's own hiss changes most samples
_RANDOM_RMS = 0.05
_LARGE_DC = 0.25  # of full scale; an SPH0645's usual offset is well under this


@dataclass(frozen=True)
class Finding:
    """Something that `doctor` saw. A fault spoils or loses measurements; anything else is a note."""

    code: str
    symptom: str
    cause: str
    cure: str
    is_fault: bool = True


def microphone_findings(
    probe: Probe, seconds: Sequence[Second], settings: Mapping[str, Any]
) -> list[Finding]:
    """What is wrong with the microphone. A data line without sound on it hides everything else."""
    if dead := _no_sound(probe, seconds, settings):
        return [dead]
    return [*_alignment(probe, settings), *_range(probe, seconds), *_low_byte(probe)]


def _no_sound(probe: Probe, seconds: Sequence[Second], settings: Mapping[str, Any]) -> Finding | None:
    pin = {
        key: "its usual pin" if settings.get(key) is None else f"pin {settings[key]}"
        for key in ("sck", "ws", "sd")
    }
    if not probe.or_bits >> 8:
        return Finding(
            "zeros",
            "Every sample is zero.",
            "The microphone's L/R pin is not grounded, its data wire is on another pin, or it has no power.",
            f"Tie L/R (SEL) to GND and VDD to 3V3. Wire SD to {pin['sd']}, SCK to {pin['sck']} and WS to "
            f"{pin['ws']}, or name the pins that you used with `sonometer config sd=N sck=N ws=N`.",
        )
    if probe.and_bits >> 8 == _ALL_ONES:
        return Finding(
            "ones",
            "Every bit is one.",
            "The data line is held high: it touches 3V3, or is pulled up with no microphone driving it.",
            f"Check that the microphone's SD goes to {pin['sd']} and nowhere else, "
            "and that its GND is connected.",
        )
    if probe.minimum == probe.maximum:
        return Finding(
            "frozen",
            f"The samples are frozen at one value, {probe.mean:+.4f} of full scale.",
            "The microphone gets no proper clock, the data pin is wired to a clock, or the part is damaged.",
            f"Check that SCK goes to {pin['sck']} and WS to {pin['ws']}, not the other way round. "
            "Then switch the power off and on. If it stays frozen, replace the microphone.",
        )
    is_random = all(second.dead for second in seconds) and probe.step_rms > probe.rms > _RANDOM_RMS
    if probe.repeated - probe.clipped > _MOSTLY_REPEATED or is_random:
        return Finding(
            "floating",
            "The data line carries stray bits, not sound.",
            "It is floating: the SD wire is loose or on another pin, or L/R is not grounded.",
            f"Solder the microphone's header, wire SD to {pin['sd']} and tie L/R to GND. "
            "A 100 kΩ resistor from SD to GND holds the line while the microphone is not driving it.",
        )
    if any(second.dead for second in seconds):
        return Finding(
            "dead",
            "The signal comes and goes, or is quieter than any microphone's own hiss.",
            "A wire is loose or was just now, the sensitivity setting is far off, "
            "or the microphone is damaged.",
            "Reseat every wire, check the microphone's name with `sonometer config`, and look again.",
        )
    return None


def _alignment(probe: Probe, settings: Mapping[str, Any]) -> Iterator[Finding]:
    """Hiss keeps a microphone's last bit moving, so the lowest bit that moves shows where its word ends."""
    if settings.get("microphone") not in profiles.microphone_names():
        return
    microphone = profiles.microphone(settings["microphone"])
    moving = (probe.or_bits ^ probe.and_bits) >> 8
    bits = _SAMPLE_BITS + 1 - (moving & -moving).bit_length()
    shift_bits = microphone.bits - bits
    if shift_bits not in (0, 1):
        yield Finding(
            "microphone",
            f"The samples have {bits} bits, where the {microphone.title} should give {microphone.bits}.",
            "The node may be set up for another microphone than the one that is wired.",
            "Read the name on the module, and give it with `sonometer config microphone=NAME`.",
            is_fault=False,
        )
    elif shift_bits and not settings.get("shift_bits"):
        yield Finding(
            "shifted",
            "The samples are shifted left by one bit, so uncalibrated levels read 6 dB high.",
            "The microphone sends each bit early for this chip, as an SPH0645 does for a classic ESP32.",
            "Run `sonometer config shift_bits=1`, then confirm the level with `sonometer calibrate`.",
        )
    elif settings.get("shift_bits") and not shift_bits:
        yield Finding(
            "not-shifted",
            "The samples are not shifted, but the node corrects for a shift, "
            "so uncalibrated levels read 6 dB low.",
            "The setting shift_bits is 1, and this chip reads the microphone properly.",
            "Run `sonometer config shift_bits=0`, then confirm the level with `sonometer calibrate`.",
        )


def _range(probe: Probe, seconds: Sequence[Second]) -> Iterator[Finding]:
    # A loud low tone can fool the mean of a probe's short slices, but not the middle of its extremes as well.
    if min(abs(probe.mean), abs(probe.minimum + probe.maximum) / 2) > _LARGE_DC:
        yield Finding(
            "dc",
            f"The samples have a large DC offset, {probe.mean:+.0%} of full scale.",
            "The microphone's supply is poor, or it is damaged. The offset is filtered out, "
            "but loud sound clips early.",
            "Power it from 3V3 by short wires, with 100 nF across VDD and GND. If the offset stays, "
            "replace it.",
        )
    if all(second.overload for second in seconds):
        yield Finding(
            "clipping",
            "The samples are clipping all the time.",
            "The sound is beyond the microphone's range, wind or vibration reaches it, or it is damaged.",
            "Move it away from the source, out of draughts and off anything that vibrates. "
            "If it clips in a quiet room too, check its supply, then replace it.",
        )


def _low_byte(probe: Probe) -> Iterator[Finding]:
    if (probe.or_bits ^ probe.and_bits) & 0xFF:
        yield Finding(
            "junk",
            "There is junk in the low byte of each word. The node ignores that byte, so levels are right.",
            "The microphone lets go of the data line after its 24 bits, and the line picks up noise.",
            "Nothing is needed. Shorter wires, or 100 kΩ from SD to GND, make it go away.",
            is_fault=False,
        )
