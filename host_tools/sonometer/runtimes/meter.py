"""Streaming samples through the firmware's own meter, in another process."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Self, cast

import numpy as np
from numpy.typing import NDArray

from sonometer.audio.reading import Reading
from sonometer.runtimes import scripts
from sonometer_core import decibels
from sonometer_core.bands import MEASURED_HZ
from sonometer_core.filters import RATE_HZ

_DRIVER = Path(__file__).with_name("_meter_driver.py")
_FULL_SCALE = 2**23


def i2s_words(samples: NDArray[np.float64]) -> NDArray[np.int32]:
    """Samples as a 24-bit microphone sends them: rounded, clipped, and at the top of 32-bit words."""
    return np.clip(np.rint(samples * _FULL_SCALE), -_FULL_SCALE, _FULL_SCALE - 1).astype(np.int32) << 8


class FirmwareMeter:
    """`sonometer_node.meter.Meter` at 48 kHz.

    The engine is `ulab` in the ulab runtime and `fixed` elsewhere, unless one is named. On CPython `ulab`
    runs on a stand-in with the 32-bit floats of a chip.
    """

    rate_hz = RATE_HZ

    def __init__(
        self,
        runtime: scripts.Runtime,
        bands: str = "third",
        equaliser: str | Sequence[int] | None = None,
        engine: str | None = None,
    ) -> None:
        self.bands_hz = MEASURED_HZ[bands]
        self._runtime = runtime
        engine = engine or ("ulab" if runtime == "ulab" else "fixed")
        self._arguments = json.dumps({"bands": bands, "equaliser": equaliser, "engine": engine})
        command = [*scripts.command(runtime), str(_DRIVER)]
        if (runtime, engine) == ("cpython", "ulab"):
            command.append("numpy-ulab")
        with contextlib.ExitStack() as stack:
            self._errors = stack.enter_context(tempfile.TemporaryFile())
            self._process = subprocess.Popen(
                command,
                env=scripts.environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
            )
            self._input = cast(IO[bytes], self._process.stdin)
            self._output = cast(IO[bytes], self._process.stdout)
            stack.callback(self._stop)
            self.restart()
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._cleanup.close()

    def restart(self) -> None:
        """Begin again with a new meter, in the same process."""
        self._send(f"new {self._arguments}")
        self.block_samples = int(self._receive()[0])

    def splice(self) -> None:
        """Tell the meter that samples were lost before the next block."""
        self._send("splice")

    def measure(self, samples: NDArray[np.float64] | NDArray[np.int32]) -> Reading:
        """The reading over these samples: floats with full scale 1.0, or I2S words.

        The meter takes only whole blocks, so a part block belongs at the very end. It is filled by holding
        its last sample, and the added time is left out of the equivalent levels. The hold would ring in quiet
        bands, so they do without that block.
        """
        words = samples.astype("<i4") if samples.dtype == np.int32 else i2s_words(samples.astype(np.float64))
        left = len(words) % self.block_samples
        if not left:
            return self._measure_blocks(words)
        whole = self._measure_blocks(words[:-left]) if len(words) > left else None
        last = self._measure_blocks(np.pad(words[-left:], (0, self.block_samples - left), mode="edge"))
        share_db = decibels.to_level(left / self.block_samples)
        last = replace(last, samples=left, LAeq=last.LAeq - share_db, LCeq=last.LCeq - share_db)
        return whole.followed_by(replace(last, bands=whole.bands)) if whole else last

    def _measure_blocks(self, words: NDArray[np.int32]) -> Reading:
        for start in range(0, len(words), RATE_HZ):
            second = words[start : start + RATE_HZ]
            self._send(f"process {len(second) // self.block_samples}", second.tobytes())
        return self._take()

    def _take(self) -> Reading:
        self._send("take")
        samples, overload, a_eq, c_eq, slow_max, fast_max, peak, slow, fast, *bands_db = self._receive()
        return Reading(
            samples=int(samples),
            LAeq=a_eq,
            LCeq=c_eq,
            LASmax=slow_max,
            LAFmax=fast_max,
            LCpeak=peak,
            LAS=slow,
            LAF=fast,
            bands=dict(zip(self.bands_hz, bands_db, strict=True)),
            overload=bool(overload),
        )

    def _send(self, line: str, data: bytes = b"") -> None:
        # A write fails only if the process has ended, and the next read then says why.
        with contextlib.suppress(OSError):
            self._input.write(line.encode() + b"\n" + data)
            self._input.flush()

    def _receive(self) -> list[float]:
        line = self._output.readline()
        with contextlib.suppress(ValueError):
            if line:
                return [float(word) for word in line.split()]
        with contextlib.suppress(OSError):
            self._input.close()
        rest = self._output.read()
        self._errors.seek(0)
        raise scripts.failure(self._runtime, line + rest + self._errors.read())

    def _stop(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError):
            self._input.close()
        self._output.close()
        self._process.wait()
