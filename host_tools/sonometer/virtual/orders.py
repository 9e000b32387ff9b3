"""The lines that `sonometer simulate --interactive` takes, to act on the node while it runs."""

from pathlib import Path

from sonometer.errors import InputError
from sonometer.virtual import sounds
from sonometer.virtual.node import VirtualNode

HELP = "noise DB, tone HZ DB, wav FILE, silence, fault NAME, mend, power-cut, hang, ahead SECONDS, quit"

MOST_AHEAD_S = 366 * 86400


def checked(value: float | str, what: str, lowest: float, highest: float) -> float:
    """A number in a range."""
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except ValueError:
        number = float("nan")
    if not lowest <= number <= highest:
        raise InputError(f"{what} cannot be {value}.", f"Give a number from {lowest:.0f} to {highest:.0f}.")
    return number


def steady_sound(level_db: float | str, tone_hz: float | str | None = None) -> sounds.Samples:
    """A tone if a frequency is given, and otherwise pink noise."""
    level_db = checked(level_db, "The level in dB", 0, 160)
    if tone_hz is None:
        return sounds.pink_noise(level_db)
    return sounds.tone(checked(tone_hz, "The tone in Hz", 1, 23_000), level_db)


def obey(node: VirtualNode, line: str, full_scale_db: float | None) -> None:
    """Carry out one line."""
    match line.split():
        case []:
            pass
        case ["noise", level_db]:
            node.play(steady_sound(level_db))
        case ["tone", hz, level_db]:
            node.play(steady_sound(level_db, hz))
        case ["wav", _, *_]:
            node.play(sounds.recording(Path(line.split(maxsplit=1)[1].strip()), full_scale_db))
        case ["silence"]:
            node.play(sounds.silence())
        case ["fault", name]:
            node.inject(name)
        case ["mend"]:
            node.mend()
        case ["power-cut"]:
            node.cut_power()
        case ["hang"]:
            node.hang()
        case ["ahead", seconds]:
            node.advance(checked(seconds, "The time in seconds", 0, MOST_AHEAD_S))
        case _:
            raise InputError(f"{line.strip()!r} is not an order.", f"Type one of: {HELP}.")
