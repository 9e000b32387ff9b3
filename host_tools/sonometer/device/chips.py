"""The ESP32 chips: which pins can carry I2S, what they have the speed for, and where an image goes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Chip:
    """One chip. `name` is esptool's name for it.

    `unusable` pins are wired to the flash or the console, and taking them crashes or silences the board.
    `awkward` ones decide how it boots, or are taken by PSRAM on some modules.
    """

    name: str
    title: str
    most_mhz: int
    has_thirds: bool
    image_id: int
    image_offset: int
    pins: frozenset[int]
    unusable: frozenset[int]
    awkward: frozenset[int]
    input_only: frozenset[int] = frozenset()

    def problems(self, settings: Mapping[str, object]) -> list[str]:
        """What this chip cannot do among some settings, a sentence for each."""
        found = []
        for key, pin in _pins(settings):
            if pin not in self.pins:
                found.append(f"{key} is pin {pin}, which the {self.title} does not have")
            elif pin in self.unusable:
                found.append(f"{key} is pin {pin}, which the {self.title} needs for its flash or its console")
            elif pin in self.input_only and key != "sd":
                found.append(f"{key} is pin {pin}, which on the {self.title} is an input only")
        if settings.get("bands") == "third" and not self.has_thirds:
            found.append(
                f"bands must be octave, because the {self.title} has too little time to spare for thirds"
            )
        return found

    def cautions(self, settings: Mapping[str, object]) -> list[str]:
        """Pins that may work, but are better avoided."""
        return [
            f"{key} is pin {pin}, which can upset the {self.title}'s start-up or its PSRAM."
            for key, pin in _pins(settings)
            if pin in self.awkward
        ]


def _pins(settings: Mapping[str, object]) -> list[tuple[str, int]]:
    return [(key, pin) for key in ("sck", "ws", "sd") if isinstance(pin := settings.get(key), int)]


CHIPS = {
    "esp32": Chip(
        "esp32",
        "ESP32",
        most_mhz=240,
        has_thirds=True,
        image_id=0,
        image_offset=0x1000,
        pins=frozenset(range(40)) - {24, 28, 29, 30, 31},
        unusable=frozenset({1, 3, *range(6, 12)}),
        awkward=frozenset({0, 2, 5, 12, 15, 16, 17}),
        input_only=frozenset(range(34, 40)),
    ),
    "esp32s3": Chip(
        "esp32s3",
        "ESP32-S3",
        most_mhz=240,
        has_thirds=True,
        image_id=9,
        image_offset=0,
        pins=frozenset(range(49)) - {22, 23, 24, 25},
        unusable=frozenset({19, 20, *range(26, 33), 43, 44}),
        awkward=frozenset({0, 3, *range(33, 38), 45, 46}),
    ),
    "esp32c3": Chip(
        "esp32c3",
        "ESP32-C3",
        most_mhz=160,
        has_thirds=False,
        image_id=5,
        image_offset=0,
        pins=frozenset(range(22)),
        unusable=frozenset(range(12, 22)),
        awkward=frozenset({2, 8, 9}),
    ),
}


def chip_of(machine: str) -> Chip | None:
    """The chip that MicroPython's name for a board ends with, as in "Generic ESP32S3 module with ESP32S3"."""
    last = re.sub(r"[^a-z0-9]", "", machine.rpartition(" with ")[2].lower())
    family = re.match(r"esp32(?:[schp]\d+)?", last)
    return CHIPS.get(family[0]) if family else None
