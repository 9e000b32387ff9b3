"""Every conformance check on every engine, in its real runtime. `make soak` runs the full grids."""

import pytest

from sonometer.audio.measurement import ENGINES
from sonometer.conformance import band_filters, broadband, suite, xl2
from sonometer.conformance.bench import Bench

RUNTIME_FIXTURES = {"fixed": "micropython", "ulab": "ulab"}
SYNTHETIC = list(suite.checks(with_xl2=False))
FILTERS = [
    *(check for check in broadband.CHECKS if check.name[:2] in ("a-", "c-") and "peak" not in check.name),
    *band_filters.CHECKS,
]


def need_runtime(request, engine):
    if engine in RUNTIME_FIXTURES:
        request.getfixturevalue(RUNTIME_FIXTURES[engine])


def assert_passed(bench, checks):
    """One test runs many checks, because they share their tones."""
    worst = {check.name: suite.worst(list(check.measure(bench))) for check in checks}
    assert {name: point for name, point in worst.items() if point.margin < 0} == {}


@pytest.mark.parametrize("section", ["broadband", "bands", "range"])
@pytest.mark.parametrize("engine", ENGINES)
def test_engine_is_within_its_limits(request, engine, section):
    need_runtime(request, engine)
    with Bench(engine) as bench:
        assert_passed(bench, suite.SECTIONS[section])


@pytest.mark.parametrize("engine", ENGINES)
def test_engine_reads_the_xl2s_takes_as_the_xl2_did(request, shared, engine):
    need_runtime(request, engine)
    with Bench(engine, xl2_folder=shared / "recordings") as bench:
        assert_passed(bench, xl2.CHECKS)


@pytest.mark.parametrize(
    "rate_hz",
    [
        8000,
        32000,
        44100,
        96000,
        *(
            pytest.param(hz, marks=pytest.mark.soak)
            for hz in (11025, 12000, 16000, 22050, 24000, 50000, 51200, 88200, 176400, 192000, 384000)
        ),
    ],
)
def test_the_host_engine_holds_at_other_rates(rate_hz):
    with Bench("host", rate_hz=rate_hz) as bench:
        # The standard's bursts of 4 kHz and peaks of 8 kHz need a rate that holds their whole spectrum.
        assert_passed(bench, [*broadband.CHECKS, *band_filters.CHECKS] if rate_hz >= 44100 else FILTERS)


@pytest.mark.soak
@pytest.mark.parametrize("engine", suite.COLUMNS)
def test_engine_is_within_its_limits_on_the_full_grids(request, engine):
    need_runtime(request, engine)
    with Bench(engine, thorough=True) as bench:
        assert_passed(bench, SYNTHETIC)
