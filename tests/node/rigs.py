"""Running the scripts of rig/ and checking what they logged against the levels that they were given."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from sonometer.archive import open_archive
from sonometer.archive.synthetic import room_levels
from sonometer.paths import FIRMWARE_DIR
from sonometer.runtimes.scripts import run_script
from sonometer.series import band_column
from sonometer_core.bands import MEASURED_HZ

START_S = 1_767_225_600
DAY_S = 86400
RIG_PATHS = [Path(__file__).parent / "rig", FIRMWARE_DIR.parent / "host_tools"]


class Rig:
    """A flash image, a script of room-like levels, and a folder that the log is copied to."""

    def __init__(self, folder, *, flash_bytes=2 << 20, bands="octave", script_s=9973, image=None):
        self.folder, self.out = folder, folder / "copied"
        self.out.mkdir(parents=True)
        self.image = image or folder / "flash.bin"
        if not image:
            self.image.write_bytes(b"\xff" * flash_bytes)
        self.columns = ["LAeq", "LASmax", "LAFmax", *map(band_column, MEASURED_HZ[bands])]
        self.tenths = np.round(10 * room_levels(np.random.default_rng(1), START_S, script_s, bands)).astype(
            "<i2"
        )
        self.tenths.tofile(folder / "script.bin")

    def run(self, name, *, runtime="micropython", heap_bytes=None, **options):
        image = self.out if runtime == "cpython" else self.image
        options |= {"image": str(image), "out": str(self.out), "script": str(self.folder / "script.bin")}
        (self.folder / "options.json").write_text(json.dumps(options))
        printed = run_script(
            runtime,
            RIG_PATHS[0] / f"{name}.py",
            self.folder / "options.json",
            paths=RIG_PATHS,
            heap_bytes=heap_bytes,
            timeout_s=7200,
        )
        return json.loads(printed.rpartition("RESULT")[2].splitlines()[0])

    def read(self, path=None):
        (series,) = open_archive(path or self.out)
        return series, pl.concat(series.batches())

    def check_levels(self, rows, true_s):
        """Each second has the script's levels for its true time, and each summary their mean and maxima."""
        columns = [name for name in self.columns if name in rows.columns]
        stored = np.round(10 * rows.select(columns).to_numpy().astype(float))
        script = self.tenths[:, : len(columns)]
        places = (np.asarray(true_s) - START_S) % len(script)
        durations_s, measured = rows["duration_s"].to_numpy(), rows["coverage"].to_numpy() > 0
        seconds = measured & (durations_s == 1)
        assert np.array_equal(stored[seconds], script[places[seconds]])
        assert np.isnan(stored[~measured]).all()
        # A summary with a whole second lost lacks whatever happened in it.
        lost_s = (1 - rows["coverage"].to_numpy()) * durations_s
        for row in np.flatnonzero((durations_s > 1) & (lost_s < 0.9)):
            within = script[(places[row] + np.arange(int(durations_s[row]))) % len(script)]
            mean = 100 * np.log10(np.mean(10 ** (within / 100), axis=0))
            assert np.array_equal(stored[row, 1:3], within[:, 1:3].max(axis=0))
            # A flush's second weighs 0.88, which is up to 0.56 dB if it holds all the energy; then rounding.
            assert np.abs(np.delete(stored[row] - mean, [1, 2])).max() <= 6.6


def unix_s(rows):
    return rows["start"].dt.epoch("s").to_numpy()
