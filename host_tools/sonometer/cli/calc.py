"""`sonometer calc`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from sonometer.cli._calc_inputs import Inputs
from sonometer.cli._monitoring import End, Start
from sonometer.cli._options import Json
from sonometer.cli._output import json_bands, json_level, print_json
from sonometer.cli._source_options import with_source_options
from sonometer.errors import InputError
from sonometer.readers import lists, text
from sonometer.readers.options import SourceOptions
from sonometer_core import background, bands, calculators, cetesb, decibels, nc, weighting

app = typer.Typer(
    no_args_is_help=True,
    help="Decibel arithmetic, NC, exposure and the CETESB worksheet, from values, files or logs.",
)

_FROM = "A file, a log or - for standard input can stand for any of them."
Levels = Annotated[list[str] | None, typer.Argument(metavar="LEVEL...", help=f"Levels in dB. {_FROM}")]
Files = Annotated[list[Path] | None, typer.Option("--file", metavar="PATH", help="A file or a log to read.")]


def _values(metavar: str, help_text: str) -> object:
    return typer.Argument(metavar=metavar, help=f"{help_text} {_FROM}")


def _calculator(name: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A subcommand with the reading flags, in which -3.5 is a level and not an option."""
    register = app.command(name, context_settings={"ignore_unknown_options": True})
    return lambda command: register(with_source_options(command))


def _inputs(
    values: list[str] | None,
    files: list[Path] | None,
    options: SourceOptions,
    start: str | None,
    end: str | None,
) -> Inputs:
    named = [str(file) if str(file) == "-" else str(file.absolute()) for file in files or []]
    for file in files or []:
        if str(file) != "-" and not file.is_dir():
            text.require_file(file)
    return Inputs([*named, *(values or [])], options, start, end)


@_calculator("add")
def add(
    options: SourceOptions,
    values: Levels = None,
    steps: Annotated[bool, typer.Option("--steps", help="Show the sum two at a time, as by hand.")] = False,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """The level of sources that sound together."""
    levels_db = lists.parse_levels(_inputs(values, files, options, start, end).items())
    total_db = decibels.add(levels_db)
    names = ("lower", "higher", "difference", "increase", "total")
    table = [
        (step.lower_db, step.higher_db, step.difference_db, step.increase_db, step.total_db)
        for step in (calculators.pairwise_steps(levels_db) if steps else [])
    ]
    if as_json:
        worked = [dict(zip(names, map(json_level, row), strict=True)) for row in table]
        print_json(
            {"level": json_level(total_db), "count": len(levels_db)} | ({"steps": worked} if steps else {})
        )
        return
    _print_table([name.title() for name in names], [[f"{db:.2f}" for db in row] for row in table])
    print(f"Sum of {_counted(len(levels_db), 'level')} = {total_db:.2f} dB")


@_calculator("equal")
def equal(
    options: SourceOptions,
    values: Annotated[
        list[str] | None, _values("LEVEL N", "One source's level, and how many there are.")
    ] = None,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """The level of N equal sources."""
    level, number = _exactly_two(_inputs(values, files, options, start, end).items(), "LEVEL N", "equal 70 4")
    count = text.parse_number(number, "N")
    if count < 1 or count != int(count):
        raise InputError(f"N is {count:g}.", "Give a whole number of sources, 1 or more.")
    level_db = text.parse_level(level, "LEVEL")
    total_db = calculators.equal_sources(level_db, int(count))
    _report(as_json, total_db, f"{_counted(int(count), 'source')} of {level_db:g} dB")


@_calculator("subtract")
def subtract(
    options: SourceOptions,
    values: Annotated[
        list[str] | None, _values("TOTAL RESIDUAL", "The levels with the source on and with it off.")
    ] = None,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """A source's own level, without the background."""
    typed = _exactly_two(
        _inputs(values, files, options, start, end).items(), "TOTAL RESIDUAL", "subtract 60 53"
    )
    result = background.subtract(*map(text.parse_level, typed, ("TOTAL", "RESIDUAL")))
    if decibels.tenths(result.difference_db) < 0:
        raise InputError(
            f"The residual, {result.residual_db:g} dB, is above the total, {result.total_db:g} dB.",
            "Give the total first. If it was, the background changed between the two: measure both again.",
        )
    if as_json:
        print_json(
            {
                "level": json_level(result.level_db),
                "kind": result.kind,
                "upper_bound": json_level(result.upper_bound_db),
                "difference": json_level(result.difference_db),
                "correction": json_level(result.correction_db),
            }
        )
        return
    apart = f"The levels are {decibels.tenths(result.difference_db) / 10:.1f} dB apart"
    if result.kind == background.UNRELIABLE:
        print(f"Source alone < {result.upper_bound_db:.2f} dB")
        print(f"{apart}. Under 3 dB there is no reliable value, only this upper bound.")
    elif result.kind == background.NEGLIGIBLE:
        print(f"Source alone = {result.level_db:.2f} dB")
        print(f"{apart}. Over 10 dB the background is negligible: it adds {result.correction_db:.2f} dB.")
    else:
        print(f"Source alone = {result.level_db:.2f} dB")
        print(f"{apart}, so the total was corrected by {result.correction_db:.2f} dB.")


@_calculator("aweight")
def aweight(
    options: SourceOptions,
    values: Annotated[list[str] | None, _values("HZ=LEVEL...", "Unweighted octaves or thirds.")] = None,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """The A-weighted total of a spectrum."""
    bands_db = lists.parse_bands(_inputs(values, files, options, start, end).bands())
    weighted_db = calculators.a_weighted_bands(bands_db)
    total_db = calculators.a_weighted_total(bands_db)
    if not as_json:
        _print_table(
            ("Hz", "Level", "A", "Weighted"),
            [
                (
                    bands.key(hz),
                    f"{db:.1f}",
                    f"{weighting.band_weighting_db(hz):+.1f}",
                    f"{weighted_db[hz]:.1f}",
                )
                for hz, db in bands_db.items()
            ],
        )
    unweighted = json_level(decibels.add(bands_db.values()))
    _report(as_json, total_db, "LA", {"unweighted": unweighted, "weighted_bands": json_bands(weighted_db)})


@_calculator("nc")
def rate(
    options: SourceOptions,
    values: Annotated[
        list[str] | None,
        _values("L63 ... L8000", "Eight unweighted octaves in order, or octaves or thirds as HZ=LEVEL."),
    ] = None,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """Rate a spectrum by the NC curves of NBR 10152."""
    octaves_db = _octaves(_inputs(values, files, options, start, end).bands())
    try:
        rating = nc.rate(octaves_db)
    except ValueError as error:
        raise InputError(f"{error}.", "Give those octaves too, or all three thirds of each.") from None
    if as_json:
        band = int(rating.band_hz)
        flags = {"under": rating.under, "over": rating.over}
        print_json({"NC": rating.nc, "NC_normative": rating.normative, "band": band} | flags)
    elif rating.over:
        print(f"Over NC {nc.HIGHEST}, the highest curve, most of all at {bands.key(rating.band_hz)} Hz")
    elif rating.under:
        print(f"Under NC {nc.LOWEST}, the lowest curve, and nearest to it at {bands.key(rating.band_hz)} Hz")
    else:
        print(f"NC {rating.nc} in steps of 1 dB, decided at {bands.key(rating.band_hz)} Hz")
        print(f"NC {rating.normative} on the normative curves")


def _octaves(typed: Sequence[str]) -> Mapping[float, float]:
    if any("=" in item for item in typed):
        bands_db = lists.parse_bands(typed)
        return bands_db if set(bands_db) <= set(bands.OCTAVES_HZ) else bands.octaves_from_thirds(bands_db)
    if len(typed) != len(nc.BANDS_HZ):
        raise InputError(
            f"NC needs the eight octaves from 63 Hz to 8 kHz, and got {_counted(len(typed), 'level')}.",
            "Give those eight in order, or name each band, as in 63=48 125=41.",
        )
    return dict(zip(nc.BANDS_HZ, lists.parse_levels(typed), strict=True))


@_calculator("daily")
def daily(
    options: SourceOptions,
    values: Annotated[list[str] | None, _values("LEVEL:HOURS...", "Each task's LAeq and its length.")] = None,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """A working day's exposure, over eight hours."""
    levels_db, durations_h = zip(*_inputs(values, files, options, start, end).tasks(), strict=True)
    try:
        exposure_db = calculators.daily_exposure(levels_db, durations_h)
    except ValueError as error:
        raise InputError(
            f"There is no daily exposure: {error}.",
            "Give one day's tasks as LEVEL:HOURS, or cut a log with --start and --end.",
        ) from None
    hours = round(sum(durations_h), 4)
    _report(as_json, exposure_db, f"LAeq,d from {hours:g} h", {"hours": hours})


@_calculator("weekly")
def weekly(
    options: SourceOptions,
    values: Annotated[list[str] | None, _values("LEVEL...", "The daily exposure of each day worked.")] = None,
    files: Files = None,
    as_json: Json = False,
) -> None:
    """A working week's exposure, over five days."""
    daily_db = _inputs(values, files, options, None, None).daily_levels()
    name = f"Weekly exposure from {_counted(len(daily_db), 'day')}"
    _report(as_json, calculators.weekly_exposure(daily_db), name, {"days": len(daily_db)})


@_calculator("cetesb")
def estimate(
    options: SourceOptions,
    values: Levels = None,
    files: Files = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """Leq from 30 or more spot readings by CETESB L11.033. A log is sampled every 10 s."""
    readings_db = _inputs(values, files, options, start, end).readings()
    try:
        sheet = cetesb.worksheet(readings_db)
    except ValueError as error:
        raise InputError(
            f"CETESB L11.033 does not apply: {error}.",
            "Take more readings, 10 s or more apart. A log must be five minutes long.",
        ) from None
    table = [
        (
            row.level_db,
            row.count,
            row.cumulative_count,
            round(row.percent, 2),
            round(row.cumulative_percent, 2),
        )
        for row in sheet.rows
    ]
    if as_json:
        names = ("level", "count", "cumulative_count", "percent", "cumulative_percent")
        levels = {
            "level": sheet.level_db,
            "L10": sheet.l10_db,
            "L90": sheet.l90_db,
            "energy_mean": sheet.energy_mean_db,
        }
        rows = [dict(zip(names, row, strict=True)) for row in table]
        print_json(
            {k: json_level(db) for k, db in levels.items()} | {"readings": sheet.readings, "worksheet": rows}
        )
        return
    marks = {sheet.l10_db: "L10", sheet.l90_db: "L90" if sheet.l90_db != sheet.l10_db else "L10, L90"}
    _print_table(
        ("Level", "Count", "Cumulative", "%", "Cumulative %", ""),
        [
            (f"{db:g}", str(n), str(total), f"{p:.1f}", f"{c:.1f}", marks.get(db, ""))
            for db, n, total, p, c in table
        ],
    )
    print(f"L10 = {sheet.l10_db:g} dB and L90 = {sheet.l90_db:g} dB, from {sheet.readings} readings")
    print(f"Leq = 0.01 (L10 - L90)^2 + 0.5 (L10 + L90) = {sheet.level_db:.2f} dB")
    print(f"Energy mean of the readings = {sheet.energy_mean_db:.2f} dB")


def _exactly_two(typed: list[str], names: str, example: str) -> list[str]:
    if len(typed) != 2:
        raise InputError(
            f"Two values are needed, {names}, and there are {len(typed)}.",
            f"For example: sonometer calc {example}",
        )
    return typed


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _report(as_json: bool, level_db: float, name: str, more: Mapping[str, object] | None = None) -> None:
    if as_json:
        print_json({"level": json_level(level_db), **(more or {})})
    else:
        print(f"{name} = {level_db:.2f} dB")


def _print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
        for row in (headings, *rows):
            print("  ".join(map(str.rjust, row, widths)).rstrip())
        print()
