"""Invented rooms of every kind that a report must set well."""

import math
import random
from datetime import datetime, timedelta

import tomlkit

from sonometer.rooms import evaluate_room, load_room
from sonometer_core import bands, decibels, weighting

THIRDS_HZ = bands.MEASURED_HZ["third"]
OCTAVES_DB = dict(zip(bands.MEASURED_HZ["octave"], (48, 41.2, 35.6, 31, 27.3, 23.9, 20.1, 17.4), strict=True))
START = datetime(2026, 3, 17, 14, 5)

CERTIFIED = {
    "laboratory": "Example Metrology",
    "accredited": True,
    "certificate_date": "2025-06-02",
    "class": 1,
}
COMPLETE = {
    "use": "residence/bedroom",
    "title": "Apartamento 12, dormitório",
    "report_number": "2026-014",
    "client": "Condomínio Exemplo",
    "purpose": "Verificar o ruído da casa de bombas no dormitório.",
    "place": "Rua do Exemplo, 100, São Paulo",
    "date": "2026-03-17",
    "timezone": "America/Sao_Paulo",
    "sources": "Bomba de recalque no subsolo, em regime contínuo.",
    "furnishing": "Cama, guarda-roupa e cortinas; piso de madeira e paredes rebocadas.",
    "people": "Apenas o operador.",
    "occupied": False,
    "clearances_kept": True,
    "building_source": True,
    "length_m": 4.4,
    "width_m": 3.4,
    "height_m": 2.7,
    "author": {"name": "Nome de Exemplo", "registration": "CREA 000000", "company": "Example Acoustics"},
    "instrument": {
        "make": "Example",
        "model": "SLM-1",
        "serial": "A-1042",
        "certificate": "C-7731",
        "noise_floor_db": 17,
    }
    | CERTIFIED,
    "calibrator": {"make": "Example", "model": "CAL-94", "serial": "K-208", "certificate": "C-7732"}
    | CERTIFIED,
    "calibration": {"before_db": 94.0, "after_db": 94.2},
    "weather": {"adverse": False, "temperature_c": 24.5, "wind_m_s": 1},
}
POSITIONS_M = [(1.1, 2.3, 1.2), (2.2, 1.1, 1.6), (3.3, 2.0, 1.4)]


def typed(index, gain_db=0.0, *, octaves=True, **more):
    point = {
        "name": f"p{index + 1}",
        "start": START + timedelta(minutes=3 * index),
        "duration_s": 30,
        "LAeq": 34.1 + gain_db,
        "LASmax": 38.0 + gain_db,
    }
    spectrum = {"bands": {bands.key(hz): db + gain_db for hz, db in OCTAVES_DB.items()}} if octaves else {}
    return point | spectrum | more


def logged(folder, index, gain_db=0.0, *, hum_db=0.0, door_at_s=None, seconds=60, prefix="p", **more):
    """A point with a meter's log of one-second thirds, and perhaps a door that slams."""
    chance, start = random.Random(index), START + timedelta(minutes=3 * index)
    lines = ["Time,LAeq,LASmax," + ",".join(f"LZeq_{bands.key(hz)}" for hz in THIRDS_HZ)]
    for second in range(seconds):
        door_db = 0 if door_at_s is None or second < door_at_s else max(0, 22 - 9 * (second - door_at_s))
        swell_db = gain_db + door_db + 0.7 * math.sin(second / 4 + index) + chance.gauss(0, 0.3)
        thirds_db = {
            hz: 44 - 12.5 * math.log10(hz / 40) + swell_db + hum_db * (hz == 250) for hz in THIRDS_HZ
        }
        level_db = decibels.add(db + weighting.band_weighting_db(hz) for hz, db in thirds_db.items())
        cells = [level_db, level_db + 0.6 + door_db / 8, *thirds_db.values()]
        lines.append(f"{start + timedelta(seconds=second)}," + ",".join(f"{db:.1f}" for db in cells))
    name = f"{prefix}{index + 1}"
    (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    return {"name": name, "file": f"{name}.csv"} | more


def three_points(folder):
    points = [
        logged(folder, i, i / 2 - 3, door_at_s=20 if i == 1 else None, position=at)
        for i, at in enumerate(POSITIONS_M)
    ]
    points[1]["exclude"] = [[19, 26, "porta do corredor"]]
    return COMPLETE | {"points": points}


def twelve_points(folder):
    places = [(1.5 + 4.6 * (i // 3) + i % 2, 1.5 + 5.2 * (i % 3), 1.2 + i % 3 / 5) for i in range(12)]
    points = [
        logged(
            folder,
            i,
            9 + i % 5,
            hum_db=11 if i % 4 else 4,
            door_at_s=35 if i in (4, 7) else None,
            position=at,
        )
        for i, at in enumerate(places)
    ]
    points[4]["exclude"] = [[34, 41, "telefone"]]
    hall = {"length_m": 19, "width_m": 14, "height_m": 3, "title": "Escritório, 7º andar"}
    return COMPLETE | hall | {"use": "office/open-plan", "points": points}


def simplified(_):
    places = ("Junto à janela", "Ao pé da cama", "Perto da porta")
    points = [
        typed(i, 3 + i, octaves=False, name=name, description="à altura do ouvido")
        for i, name in enumerate(places)
    ]
    return COMPLETE | {"building_source": False, "points": points}


def bare(_):
    points = [typed(i, i / 2) for i in range(3)]
    return {
        "use": "residence/bedroom",
        "points": [{k: v for k, v in p.items() if k != "start"} for p in points],
    }


def invalid(_):
    points = [typed(i, position=at) for i, at in enumerate(POSITIONS_M[:2])]
    return COMPLETE | {"calibration": {"before_db": 94.0, "after_db": 94.8}, "points": points}


def inconclusive(_):
    points = [typed(i, 6.5, position=at) for i, at in enumerate(POSITIONS_M)]
    return COMPLETE | {
        "instrument": {"make": "Example", "model": "Mini", "noise_floor_db": 37},
        "points": points,
    }


def residual(folder):
    points = [logged(folder, i, 5, hum_db=12, position=at) for i, at in enumerate(POSITIONS_M)]
    quiet = [logged(folder, i + 3, 2.5, prefix="r", position=at) for i, at in enumerate(POSITIONS_M)]
    return COMPLETE | {
        "points": points,
        "residual": {"description": "Bomba desligada no quadro.", "points": quiet},
        "correction": {
            "level_db": -2.0,
            "reason": "Padronização para 0,5 s de reverberação, pela ISO 16032.",
        },
    }


ROOMS = {
    room.__name__: room
    for room in (three_points, twelve_points, simplified, bare, invalid, inconclusive, residual)
}


def evaluated(folder, room):
    path = folder / "room.toml"
    path.write_text(tomlkit.dumps(room), encoding="utf-8")
    return evaluate_room(load_room(path))
