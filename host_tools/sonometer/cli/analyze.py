"""`sonometer analyze`."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sonometer.cli._options import Json
from sonometer.cli._output import json_bands, json_level, print_json
from sonometer.errors import InputError
from sonometer_core.bands import MEASURED_HZ

if TYPE_CHECKING:
    from sonometer.audio.reading import Reading
    from sonometer.audio.recording import Recording
    from sonometer.audio.tones import Tone

_USUAL_CALIBRATOR_DB = 94.0
_UNCALIBRATED = (
    "These are not sound pressure levels: the file does not state its full-scale level, so they are in dBFS "
    "(a full-scale sine is -3.01). Give --full-scale DB, or --calibration with a recording of a calibrator."
)


def command(
    audio: Annotated[Path, typer.Argument(metavar="AUDIO", help="A WAV, RF64 or FLAC file.")],
    full_scale: Annotated[
        str | None,
        typer.Option(
            metavar="DB", help="The level in dB SPL of a sample value of 1.0. An XL2's file has its own."
        ),
    ] = None,
    calibration: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the full scale from a calibrator recorded at the same gain."),
    ] = None,
    calibration_level: Annotated[
        str | None, typer.Option(metavar="DB", help="That calibrator's level; 94 when left out.")
    ] = None,
    channel: Annotated[int | None, typer.Option(metavar="N", help="The channel to measure, from 1.")] = None,
    bands: Annotated[Literal["octave", "third"], typer.Option(help="The width of the bands.")] = "octave",
    engine: Annotated[
        Literal["host", "fixed", "ulab"],
        typer.Option(help="fixed and ulab run the node's own code in real MicroPython."),
    ] = "host",
    series: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each second's levels as .csv, .xlsx or .parquet."),
    ] = None,
    tones: Annotated[bool, typer.Option("--tones", help="Look for tones with an FFT as well.")] = False,
    partial: Annotated[
        bool, typer.Option("--partial", help="Measure what is left of a truncated file.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Measure the sound levels of a recording."""
    from sonometer import exports
    from sonometer.audio.measurement import Measurement, full_scale_of, required_full_scale
    from sonometer.audio.recording import open_recording
    from sonometer.audio.tones import tones_in
    from sonometer.readers.text import parse_level

    if calibration and full_scale is not None:
        raise InputError(
            "--full-scale and --calibration both set the full-scale level.", "Give only one of them."
        )
    if calibration_level is not None and not calibration:
        raise InputError("--calibration-level needs a calibrator's recording.", "Add --calibration FILE.")
    recording = open_recording(audio, channel, partial=partial)
    sources = [audio, calibration] if calibration else [audio]
    if series:
        exports.check_destination(series, exports.SUFFIXES, sources)
    origin = "calibrator" if calibration else "file" if full_scale is None else "flag"
    given_db = None if full_scale is None else parse_level(full_scale, "--full-scale")
    if calibration:
        level_db = parse_level(calibration_level or _USUAL_CALIBRATOR_DB, "--calibration-level")
        given_db = _calibrate(recording, calibration, level_db)
    full_scale_db = (required_full_scale if series else full_scale_of)(recording, given_db)
    if full_scale_db is None:
        recording.note(_UNCALIBRATED)

    with _progress(recording) as progress:
        measurement = Measurement(recording, full_scale_db or 0, bands, engine, progress)
        if series:
            from sonometer.audio.series import series_of

            exports.write_export([series_of(measurement)], series, sources=sources)
        total = measurement.total()
        found = tones_in(recording, full_scale_db or 0) if tones else None
    if total.overload:
        recording.note("The recording reaches full scale. If it clipped, the true levels were higher.")

    result = {
        "duration_s": round(total.samples / recording.rate_hz, 4),
        **{name: json_level(level_db) for name, level_db in total.levels().items()},
        "bands": json_bands({hz: total.bands.get(hz) for hz in MEASURED_HZ[bands]}),
        "overload": total.overload,
        "tones": None if found is None else [tone.frequency_hz for tone in found],
        "unit": "dBFS" if full_scale_db is None else "dB",
        "full_scale_db": json_level(full_scale_db),
        "full_scale_from": None if full_scale_db is None else origin,
        "engine": engine,
        "sample_rate_hz": recording.rate_hz,
        "channel": recording.channel,
        "notes": recording.notes,
    }
    if as_json:
        print_json(result)
    else:
        print(_heading(recording, total, engine, full_scale_db, origin))
        _print_levels(total, MEASURED_HZ[bands], found, str(result["unit"]))
        if series:
            print(f"\nWrote each second to {series}")
    sys.stdout.flush()
    for note in recording.notes:
        print(f"note: {note}", file=sys.stderr)


def _calibrate(recording: "Recording", path: Path, level_db: float) -> float:
    from sonometer.audio.calibrator import calibrate
    from sonometer.audio.recording import open_recording

    reference = open_recording(path)
    if reference.channels > 1:  # each channel has a gain of its own
        reference = open_recording(path, recording.channel)
    full_scale_db, tone = calibrate(reference, level_db)
    recording.note(
        f"{tone.duration_s:.1f} s of {tone.frequency_hz:.0f} Hz at "
        f"{tone.level_dbfs:.2f} dBFS in {reference.name} "
        f"were taken as {level_db:g} dB."
    )
    return full_scale_db


@contextmanager
def _progress(recording: "Recording") -> Iterator[Callable[[float], None] | None]:
    """A bar on a terminal, which goes when the work is done."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress

    from sonometer.cli._output import console

    with Progress(console=console(stderr=True), transient=True) as bar:
        task = bar.add_task("Measuring", total=recording.duration_s)
        yield lambda done_s: bar.update(task, completed=done_s)


def _heading(
    recording: "Recording", total: "Reading", engine: str, full_scale_db: float | None, origin: str
) -> str:
    source = {"file": "as the file states", "flag": "as given", "calibrator": "from the calibrator"}[origin]
    scale = "unknown" if full_scale_db is None else f"{full_scale_db:.2f} dB, {source}"
    return (
        f"{recording.name}\n{total.samples / recording.rate_hz:.2f} s at {recording.rate_hz} Hz, "
        f"channel {recording.channel}, {engine} engine; full scale {scale}\n"
    )


def _print_levels(total: "Reading", bands_hz: Sequence[float], tones: "list[Tone] | None", unit: str) -> None:
    def row(label: str, level_db: float | None) -> None:
        if level_db is None or math.isinf(level_db):
            print(f"{label:>9}  {'not measured' if level_db is None else 'silent'}")
        else:
            print(f"{label:>9}  {level_db:6.1f} {unit}{'  overload' * total.overload}")

    for name, level_db in total.levels().items():
        row(name, level_db)
    print("\nUnweighted bands")
    for hz in bands_hz:
        row(f"{hz:g} Hz", total.bands.get(hz))
    if tones is not None:
        print("\nTones" if tones else "\nNo tones")
        for tone in tones:
            print(
                f"{tone.frequency_hz:6.0f} Hz  {tone.level_db:6.1f} {unit}, "
                f"{tone.prominence_db:.1f} dB above "
                f"the neighbouring thirds ({tone.required_db:g} dB is tonal)"
            )
