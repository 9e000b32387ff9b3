"""What can be made to go wrong with a virtual node. `sonometer doctor` names each of these."""

from collections.abc import Iterable

from sonometer.errors import InputError

FAULTS = {
    "zeros": "every word is zero, as with L/R tied high or the wrong data pin",
    "ones": "every bit is one, as with the data line tied high",
    "frozen": "one value repeats for ever",
    "floating": "the data line picks up random bits",
    "shifted": "samples arrive shifted left by a bit, as an SPH0645's do on a classic ESP32",
    "junk": "the unused low byte of each word is random",
    "dc": "the samples sit at 40 % of full scale",
    "clipping": "a rumble beyond full scale",
    "wrong-rate": "samples come at 44.1 kHz",
    "overruns": "the processor needs 115 % of real time",
    "unset-clock": "the power was cut, and the clock has not been set since",
    "busy-port": "another program holds the serial port",
    "forbidden-port": "the user may not open the serial port",
}
PORT_FAULTS = frozenset({"busy-port", "forbidden-port"})

_USUAL_LOAD = 0.35


def checked(names: Iterable[str]) -> frozenset[str]:
    """The faults of those names."""
    faults = frozenset(names)
    if unknown := sorted(faults - set(FAULTS)):
        raise InputError(f"There is no fault {unknown[0]!r}.", f"Choose from {', '.join(FAULTS)}.")
    return faults


def conditions(faults: frozenset[str]) -> dict[str, float]:
    """How the chip runs under some faults: its share of 48 kHz, and its modelled load at 240 MHz."""
    return {
        "rate_share": 44_100 / 48_000 if "wrong-rate" in faults else 1.0,
        "load": 1.15 if "overruns" in faults else _USUAL_LOAD,
    }
