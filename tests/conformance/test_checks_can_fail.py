"""A check that cannot fail proves nothing, so each kind is shown a meter with the fault that it looks for."""

import numpy as np
import pytest
from scipy import signal

from sonometer.audio import engine, filters
from sonometer.conformance import page, plots, suite
from sonometer.conformance.bench import Bench, Point
from sonometer.conformance.limits import within
from sonometer_core import weighting

CHECKS = {check.name: check for check in suite.checks(with_xl2=False)}


def bilinear_weighting(curve, rate_hz):
    corners_hz = [weighting.F1_HZ, weighting.F4_HZ] * 2 + [weighting.F2_HZ, weighting.F3_HZ] * (curve == "A")
    zpk = signal.bilinear_zpk([0] * (len(corners_hz) - 2), -2 * np.pi * np.array(corners_hz), 1, rate_hz)
    return filters._unity_at(1000, signal.zpk2sos(*zpk).tolist(), rate_hz)


def untrimmed_band(hz, bandwidth, rate_hz):
    upper_hz = filters.upper_edge_hz(hz, bandwidth)
    lower_hz = upper_hz / filters.limits.edge_ratio(bandwidth) ** 2
    return signal.butter(3, [lower_hz, upper_hz], "bandpass", fs=rate_hz, output="sos").tolist()


def hearing(distort):
    measure = engine.HostMeter.measure
    return engine.HostMeter, "measure", lambda meter, samples: measure(meter, distort(samples))


@pytest.mark.parametrize(
    ("check", "fault"),
    [
        ("a-curve", (filters, "weighting_filter", bilinear_weighting)),
        ("octave-bandwidth", (filters, "band_pass", untrimmed_band)),
        ("octave-stop-band", (filters, "_ANTI_ALIAS_ORDER", 2)),
        (
            "fast-bursts",
            (engine._TimeWeighting, "follow", lambda self, sums, lengths: (sums / lengths).max()),
        ),
        ("slow-decay", (weighting, "SLOW_S", 0.8)),
        ("c-peak", hearing(lambda x: np.clip(x, -0.6, 1))),
        ("linearity", hearing(lambda x: np.rint(x * 2**15) / 2**15)),
        ("steady-overload", hearing(lambda x: (x + 0.99) % 1.98 - 0.99)),
        ("sudden-overload", hearing(lambda x: np.where(np.abs(np.diff(x, prepend=0)) > 1.9, 0, x))),
        ("dc-offset", (engine, "_starting_offset", lambda samples: 0.0)),
        ("overload-flag", (engine, "CLIP_LEVEL", 1.0)),
        ("limit-cycles", hearing(lambda x: x + np.resize([2**-23] * 8 + [-(2**-23)] * 8, len(x)))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_meter_fails(monkeypatch, check, fault):
    monkeypatch.setattr(*fault)
    with Bench("host") as bench:
        assert suite.worst(list(CHECKS[check].measure(bench))).margin < 0


def test_the_page_shows_margins_failures_and_every_plot(tmp_path):
    results = {
        name: {
            check: [Point("low", 0.25, within(1), 50), Point("high", 0, within(1), 90)] for check in CHECKS
        }
        for name in ("one", "two")
    }
    assert f"passes all {len(CHECKS)} checks" in page.render(results)

    results["two"]["c-peak"].append(Point("a half cycle", 1.5, within(1)))
    text = page.render(results)
    assert "- two, c-peak: a half cycle gave 1.500, outside -1.000 to 1.000" in text
    assert "| Table 5 | 2 | 0.75 | **-0.500** | a half cycle |" in text
    assert "Not run" in text

    plots.write_plots(results, tmp_path)
    assert {f"conformance/{path.name})" in text for path in tmp_path.iterdir()} == {True}
    assert len(list(tmp_path.iterdir())) == text.count("![")
