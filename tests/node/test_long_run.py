"""Days and months of records on real MicroPython and littlefs."""

import numpy as np
import pytest

from tests.node.rigs import DAY_S, START_S, Rig, unix_s

FIRMWARE_BYTES = 260_000  # what the firmware takes of the flash as source, which is more than compiled


def run_and_check(rig, seconds, settings, other_bytes):
    result = rig.run(
        "long_run", seconds=seconds, settings=settings, other_bytes=other_bytes, heap_bytes=600_000
    )
    series, rows = rig.read()
    starts_s, durations_s = unix_s(rows), rows["duration_s"].to_numpy()
    assert np.array_equal(starts_s[1:], (starts_s + durations_s)[:-1]), "a gap or an overlap"
    began_s = starts_s[-1] - rows["uptime_s"][-1]
    assert START_S <= began_s <= START_S + 10
    assert rows["uptime_s"][-1] >= seconds
    rig.check_levels(rows, starts_s)
    assert result["status"]["problems"] == []
    assert result["longest_unfed_s"] < 10
    settled = result["heap_bytes"][10:]
    assert max(settled) - min(settled) < 1024, result["heap_bytes"]

    is_second = durations_s == 1
    first_second = np.argmax(is_second)
    assert is_second[first_second:].all() and not is_second[:first_second].any(), "the oldest go first"
    assert 45 <= durations_s[~is_second].min() <= durations_s.max() <= 105
    kept = {"seconds_days": is_second.sum() / DAY_S, "history_days": durations_s.sum() / DAY_S}
    assert result["status"]["history_days"] == pytest.approx(kept["history_days"], abs=0.002)
    assert result["status"]["flash_days_left"] == 0
    assert any("overwritten before they were pulled" in note for note in series.notes)
    size = sum(path.stat().st_size for path in rig.out.glob("s*"))
    figures = kept | {
        "bytes_per_s": size / is_second.sum(),
        "erases_per_day": result["erases"] / seconds * DAY_S,
        "most_wear": result["most_wear"],
        "longest_unfed_s": result["longest_unfed_s"],
        "heap_bytes": (min(settled), max(settled)),
    }
    print(figures)
    return figures


def test_half_a_day_on_a_small_flash(micropython, tmp_path):
    """Ticks wrap forty times, and the flash fills twice over."""
    figures = run_and_check(Rig(tmp_path, flash_bytes=320 << 10), DAY_S // 2, {}, 0)
    assert figures["history_days"] == pytest.approx(0.5, abs=0.001)
    assert figures["bytes_per_s"] <= 12
    assert figures["erases_per_day"] < 2200


@pytest.mark.soak
@pytest.mark.parametrize(("bands", "days"), [("octave", 60), ("third", 33)])
def test_months_on_two_mebibytes(micropython, tmp_path, bands, days):
    rig = Rig(tmp_path, bands=bands, script_s=DAY_S - 1)
    figures = run_and_check(rig, days * DAY_S, {"bands": bands}, FIRMWARE_BYTES)
    assert figures["history_days"] >= 30
    if bands == "octave":
        assert figures["seconds_days"] >= 1
        assert figures["bytes_per_s"] <= 12
