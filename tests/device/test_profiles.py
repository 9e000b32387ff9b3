import pytest

from sonometer.device import profiles
from sonometer.device.chips import CHIPS, chip_of
from sonometer_core import settings


@pytest.mark.parametrize("name", profiles.board_names())
def test_every_pair_of_profiles_gives_settings_that_suit_the_chip(name):
    board = profiles.board(name)
    for microphone in map(profiles.microphone, profiles.microphone_names()):
        values = profiles.settings_for(board, microphone)
        assert (
            settings.problems(values)
            + CHIPS[board.chip].problems(values)
            + CHIPS[board.chip].cautions(values)
            == []
        )
        assert values["shift_bits"] == ((name, microphone.name) == ("esp32-devkitc", "sph0645"))


def test_names_are_found_however_they_are_spelt():
    assert profiles.board("ESP32 DevKitC").name == "esp32-devkitc"
    assert profiles.microphone("ICS43434").name == "ics-43434"


@pytest.mark.parametrize(
    ("machine", "chip"),
    [
        ("Generic ESP32 module with ESP32", "esp32"),
        ("Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("ESP32 Unicore module with ESP32-UNICORE", "esp32"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "esp32s3"),
        ("Some board with ESP32-S3", "esp32s3"),
        ("ESP32C3 module with ESP32C3", "esp32c3"),
        ("ESP32C6 module with ESP32C6", None),
        ("Generic ESP32S2 module with ESP32S2", None),
        ("Raspberry Pi Pico with RP2040", None),
    ],
)
def test_the_chip_is_read_from_micropythons_name_for_the_board(machine, chip):
    assert chip_of(machine) == CHIPS.get(chip)
