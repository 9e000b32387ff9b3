"""From the points to the room: levels, uncertainties, tones and the specific sound."""

from collections.abc import Mapping, Sequence

from sonometer.rooms._measurement import Measurement
from sonometer.rooms.results import Levels, PointResult, Specific, Tone, Uncertainty
from sonometer.rooms.room import Correction
from sonometer_core import background, bands, decibels, nc, tones, uncertainty


def room_levels(points: Sequence[Levels]) -> Levels:
    """Energy means of the points, each counting once, and the highest LASmax (§7.5).

    A descriptor that some point lacks is left out. A point of which nothing could be used is passed over.
    """
    points = [levels for levels in points if levels.LAeq is not None]
    maxima_db = _all([levels.LASmax for levels in points])
    return Levels(
        LAeq=_mean([levels.LAeq for levels in points]),
        LASmax=max(maxima_db) if maxima_db else None,
        LCeq=_mean([levels.LCeq for levels in points]),
        octaves_db=_mean_spectrum([levels.octaves_db for levels in points]),
        thirds_db=_mean_spectrum([levels.thirds_db for levels in points]),
    )


def shifted(level_db: float | None, by_db: float) -> float | None:
    """A level with a correction added, if there is a level."""
    return None if level_db is None else level_db + by_db


def corrected(levels: Levels, correction: Correction | None) -> Levels:
    """Levels with a correction added. A third takes that of its octave."""
    if correction is None:
        return levels
    by_third_db = {hz: db for octave_hz, db in correction.bands.items() for hz in bands.thirds_of(octave_hz)}

    def spectrum(levels_db: Mapping[float, float]) -> dict[float, float]:
        return {hz: level_db + by_third_db.get(hz, correction.level_db) for hz, level_db in levels_db.items()}

    return Levels(
        LAeq=shifted(levels.LAeq, correction.level_db),
        LASmax=shifted(levels.LASmax, correction.level_db),
        LCeq=shifted(levels.LCeq, correction.level_db),
        octaves_db=spectrum(levels.octaves_db),
        thirds_db=spectrum(levels.thirds_db),
    )


def uncertainty_of(
    levels: Levels, a_db: float, own: Sequence[Measurement], everywhere: Sequence[Measurement]
) -> Uncertainty:
    """U for the levels of one point or of all (`own`), in a room whose points are `everywhere`."""

    def expanded_db(name: str | float) -> float | None:
        if _total(levels, name) is None:
            return None
        behind = [m for m in own if _total(m.levels, name) is not None]
        if all(name in m.spreads for m in behind):
            return uncertainty.expanded_db(a_db, uncertainty.pool([m.spreads[name] for m in behind]))
        totals_db = [_total(m.levels, name) for m in everywhere]
        return uncertainty.expanded_db(a_db, uncertainty.spread([db for db in totals_db if db is not None]))

    by_octave_db = {hz: db for hz in nc.BANDS_HZ if (db := expanded_db(hz)) is not None}
    rating = levels.rating
    return Uncertainty(
        a_db=a_db,
        LAeq=expanded_db("LAeq"),
        LASmax=expanded_db("LASmax"),
        NC=by_octave_db[rating.band_hz] if rating else None,
        octaves_db=by_octave_db,
    )


def find_tones(room: Levels, measurements: Sequence[Measurement]) -> tuple[Tone, ...]:
    """The tones of the room and of each point: a standing wave can make one tonal at a single point."""
    in_room = tones.find(room.thirds_db)
    at_points = {m: tones.find(m.levels.thirds_db) for m in measurements}
    tonal_hz = {hz for found in (in_room, *at_points.values()) for hz in found}
    by_fft: dict[float, dict[Measurement, float]] = {}
    for m in measurements:
        for band_hz, frequency_hz in m.fft_tones:
            by_fft.setdefault(_same_tone(band_hz, frequency_hz, [*tonal_hz, *by_fft]), {}).setdefault(
                m, frequency_hz
            )
    return tuple(
        Tone(
            band_hz=hz,
            prominence_db=max(
                (each[hz] for each in (in_room, *at_points.values()) if hz in each), default=None
            ),
            threshold_db=tones.threshold_db(hz),
            in_room=hz in in_room,
            points=tuple(m.point.name for m in measurements if hz in at_points[m] or m in by_fft.get(hz, {})),
            fft_hz=next((round(frequency_hz, 1) for frequency_hz in by_fft.get(hz, {}).values()), None),
        )
        for hz in tones.BANDS_HZ
        if hz in tonal_hz or hz in by_fft
    )


def specific(total: Levels, points: Sequence[PointResult], similar_room: bool) -> Specific:
    """The total less the residual, overall and by octave (§9.3)."""
    residual = room_levels([point.levels for point in points])
    both_hz = [hz for hz in nc.BANDS_HZ if hz in total.octaves_db and hz in residual.octaves_db]
    overall = None
    if total.LAeq is not None and residual.LAeq is not None:
        overall = background.subtract(total.LAeq, residual.LAeq)
    return Specific(
        residual=residual,
        points=tuple(points),
        similar_room=similar_room,
        LAeq=overall,
        octaves={hz: background.subtract(total.octaves_db[hz], residual.octaves_db[hz]) for hz in both_hz},
    )


def _same_tone(band_hz: float, frequency_hz: float, known_hz: Sequence[float]) -> float:
    """The band to file an FFT tone under. One on the edge between two bands must not be counted in both."""
    near_hz = [hz for hz in known_hz if 1 / 1.14 < frequency_hz / bands.exact_hz(hz) < 1.14]
    return band_hz if band_hz in known_hz or not near_hz else near_hz[0]


def _total(levels: Levels, name: str | float) -> float | None:
    if isinstance(name, str):
        return levels.LAeq if name == "LAeq" else levels.LASmax
    return levels.octaves_db.get(name)


def _all(levels_db: Sequence[float | None]) -> list[float]:
    """The levels if none is lacking, and otherwise nothing."""
    known_db = [level_db for level_db in levels_db if level_db is not None]
    return known_db if len(known_db) == len(levels_db) else []


def _mean(levels_db: Sequence[float | None]) -> float | None:
    known_db = _all(levels_db)
    return decibels.energy_mean(known_db) if known_db else None


def _mean_spectrum(spectra_db: Sequence[Mapping[float, float]]) -> dict[float, float]:
    means_db = {hz: _mean([spectrum_db.get(hz) for spectrum_db in spectra_db]) for hz in bands.THIRDS_HZ}
    return {hz: mean_db for hz, mean_db in means_db.items() if mean_db is not None}
