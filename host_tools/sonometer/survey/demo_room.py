"""The room that `sonometer demo` measures: a bedroom whose air conditioner hums at 250 Hz."""

import numpy as np

from sonometer.rooms.room import Device, Room, Weather
from sonometer.virtual import sounds
from sonometer_core.filters import RATE_HZ

CALIBRATOR_DB = 94.0
HUM_HZ = 250

# Each point's position in metres, the hum's level there, and how much louder the fan is than in the middle.
POINTS = {
    "p1": ((1.1, 2.3, 1.2), 43.0, -1.0),
    "p2": ((2.2, 1.1, 1.6), 47.5, 0.0),
    "p3": ((3.3, 2.0, 1.4), 45.5, 1.0),
}

# The fan's noise in the middle of the room, as octave levels in dB.
_FAN_DB = {
    16: 40,
    31.5: 50,
    63: 51,
    125: 44,
    250: 36,
    500: 31,
    1000: 27,
    2000: 23,
    4000: 18,
    8000: 12,
    16000: 4,
}
_SOUND_S = 20
_SWELL_DB = 0.8  # the fan is not quite steady

_WORDS = {
    "title": ("Bedroom with a humming air conditioner", "Dormitório com zumbido do ar-condicionado"),
    "purpose": (
        "To show sonometer at work. No real room was measured.",
        "Demonstrar o sonometer. Nenhum ambiente real foi medido.",
    ),
    "place": ("A synthesised room, on the virtual node", "Ambiente sintetizado, no nó virtual"),
    "sources": (
        "Split air conditioner, running steadily with its fan at the highest speed.",
        "Ar-condicionado do tipo split, em regime contínuo, com o ventilador na velocidade máxima.",
    ),
    "furnishing": (
        "Double bed, wardrobe and curtains. Wooden floor, plastered walls and ceiling.",
        "Cama de casal, guarda-roupa e cortinas. Piso de madeira, paredes e teto rebocados.",
    ),
    "people": ("Nobody.", "Ninguém."),
    "description": ("One window and one door, both closed.", "Uma janela e uma porta, ambas fechadas."),
}


def described(language: str) -> Room:
    """The room before it is measured."""
    words = {key: pair[language == "pt"] for key, pair in _WORDS.items()}
    return Room(
        use="residence/bedroom",
        building_source=True,
        length_m=4.4,
        width_m=3.4,
        height_m=2.7,
        title=words["title"],
        purpose=words["purpose"],
        place=words["place"],
        sources=words["sources"],
        furnishing=words["furnishing"],
        people=words["people"],
        description=words["description"],
        occupied=False,
        clearances_kept=True,
        weather=Weather(adverse=False),
        calibrator=Device(make="sonometer", model="virtual"),
    )


def sound_at(name: str) -> sounds.Samples:
    """What reaches the microphone at a point, in pascals."""
    _, hum_db, fan_gain_db = POINTS[name]
    random = np.random.default_rng(list(POINTS).index(name))
    count = _SOUND_S * RATE_HZ
    turns = 2 * np.pi * np.arange(count) / count
    swell_db = _SWELL_DB * np.sin(3 * turns + random.uniform(0, 2 * np.pi))
    fan_pa = _fan_noise(count, random) * 10 ** ((fan_gain_db + swell_db) / 20)
    return np.asarray(fan_pa + np.tile(sounds.tone(HUM_HZ, hum_db), _SOUND_S))


def _fan_noise(count: int, random: np.random.Generator) -> sounds.Samples:
    hz = np.fft.rfftfreq(count, 1 / RATE_HZ)[1:]
    octave_db = np.interp(np.log(hz), np.log(list(_FAN_DB)), list(_FAN_DB.values()), left=-np.inf)
    lines_in_octave = hz / np.sqrt(2) / hz[0]
    line_pa = sounds.REFERENCE_PA * 10 ** (octave_db / 20) / np.sqrt(lines_in_octave)
    phases = np.exp(2j * np.pi * random.random(len(hz)))
    return np.fft.irfft(np.append(0, line_pa / np.sqrt(2) * phases), norm="forward")
