"""A node's latest second, drawn for a terminal."""

from rich.console import Group
from rich.text import Text

from sonometer.device.replies import Second
from sonometer_core import bands

_LOWEST_DB, _HIGHEST_DB = 0, 120
_LOUD_DB = 85
_SPECTRUM_ROWS = 12
_EIGHTHS = " ▁▂▃▄▅▆▇█"


def level_text(level_db: float | None) -> str:
    """A level in five characters, or dashes where there is none."""
    return "  ---" if level_db is None else f"{level_db:5.1f}"


def warnings(second: Second) -> list[str]:
    """Whatever makes a second's levels doubtful."""
    flags = {
        "microphone dead": second.dead,
        "overload": second.overload,
        "wrong sample rate": second.wrong_rate,
        "calibrating": second.calibrating,
        f"{1 - second.coverage:.0%} of the audio lost": second.coverage < 0.8 and not second.dead,
    }
    return [text for text, raised in flags.items() if raised]


def level_bar(level_db: float | None, width: int = 40) -> Text:
    """A level as a number and a bar from 0 to 120 dB."""
    filled = round(width * _share(level_db))
    colour = "red" if (level_db or 0) >= _LOUD_DB else "green"
    return Text.assemble(
        (f"{level_text(level_db)} dB ", "bold"), ("━" * filled, colour), ("─" * (width - filled), "dim")
    )


def live_view(second: Second, cautions: tuple[str, ...] = (), rows: int = _SPECTRUM_ROWS) -> Group:
    """The levels above the unweighted spectrum. It fits 80 columns and 24 lines."""
    others = [f"{name} {level_text(db).strip()}" for name, db in second.levels_db.items() if name != "LAeq"]
    return Group(
        Text.assemble("LAeq,1s ", level_bar(second.levels_db["LAeq"], 50)),
        Text("        " + "   ".join(others)),
        Text("        " + ", ".join([*warnings(second), *cautions]), "bold yellow"),
        *_spectrum(second, rows),
    )


def _share(level_db: float | None) -> float:
    return min(max(((level_db or _LOWEST_DB) - _LOWEST_DB) / (_HIGHEST_DB - _LOWEST_DB), 0), 1)


def _spectrum(second: Second, rows: int) -> list[Text]:
    """Vertical bars. Octaves each get their level underneath; thirds are labelled at the octaves."""
    is_octaves = len(second.bands_db) <= len(bands.OCTAVES_HZ)
    bar, cell = (6, 8) if is_octaves else (2, 2)
    lines = []
    for row in reversed(range(rows)):
        heights = (round(8 * (rows * _share(level_db) - row)) for level_db in second.bands_db.values())
        bars = "".join((_EIGHTHS[min(max(height, 0), 8)] * bar).center(cell) for height in heights)
        top_db = _LOWEST_DB + (_HIGHEST_DB - _LOWEST_DB) * (row + 1) / rows
        lines.append(Text.assemble((f"{top_db:4.0f} ┤" if row % 2 else "     │", "dim"), (bars, "cyan")))
    labelled = [hz for hz in second.bands_db if hz in bands.MEASURED_HZ["octave"]]
    indent, step = ("", 8) if is_octaves else ("  ", 6)
    names = "".join((f"{hz / 1000:g}k" if hz >= 1000 else bands.key(hz)).center(step) for hz in labelled)
    lines.append(Text(f"  Hz  {indent}{names}", "dim"))
    if is_octaves:
        lines.append(
            Text("  dB  " + "".join(level_text(db).strip().center(step) for db in second.bands_db.values()))
        )
    return lines
