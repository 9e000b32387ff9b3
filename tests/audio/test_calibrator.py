import numpy as np
import pytest

from tests.audio.sounds import pink, sine, write


@pytest.fixture
def analyze(cli, tmp_path):
    """Analyse a 60 dB tone with this recording of a calibrator."""

    def run(calibrator, *options):
        sound = write(tmp_path / "sound.wav", np.column_stack([sine(1000, 60, 1)] * 2))
        return cli(
            "analyze", sound, "--calibration", write(tmp_path / "cal.wav", calibrator), "--json", *options
        )

    return run


def test_the_handling_around_the_tone_is_left_out(analyze):
    seating = sine(1000, 94, 0.9) * np.linspace(0, 1, 43200) ** 2
    samples = np.concatenate([pink(80, 1.1), seating, sine(1001.7, 94, 3), pink(85, 0.6)])
    result = analyze(samples + 0.05).json
    assert (result["full_scale_db"], result["LAeq"]) == pytest.approx((120, 60), abs=0.02)
    assert result["full_scale_from"] == "calibrator"
    assert any("1002 Hz" in note and "taken as 94 dB" in note for note in result["notes"])


def test_a_pistonphone_is_taken_unweighted(analyze):
    result = analyze(sine(251.2, 114, 2), "--calibration-level", 114).json
    assert result["full_scale_db"] == pytest.approx(120, abs=0.01)


def test_the_calibrator_is_read_in_the_channel_that_is_measured(analyze):
    both = np.column_stack([sine(1000, 94, 2), sine(1000, 88, 2)])
    assert analyze(both, "--channel", 2).json["full_scale_db"] == pytest.approx(126, abs=0.01)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (pink(80, 2), "no clean tone"),
        (np.zeros(96000), "no clean tone"),
        (sine(50, 94, 2), "no clean tone"),
        (sine(1000, 94, 0.6), "too short"),
        (sine(1000, 94, 4) * np.geomspace(1, 0.5, 192000), "does not hold"),
        (np.concatenate([sine(1000, 94, 3), sine(1000, 114, 1.5)]), "not steady"),
        (np.clip(sine(1000, 118, 2), -1, 1), "clipped"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_recording_is_refused(analyze, samples, cause):
    outcome = analyze(samples)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_options_that_contradict_each_other_are_refused(cli, analyze, tmp_path):
    assert "only one" in analyze(sine(1000, 94, 2), "--full-scale", 120).err
    assert "No sound calibrator" in analyze(sine(1000, 94, 2), "--calibration-level", 9.4).err
    assert "Add --calibration" in cli("analyze", tmp_path / "sound.wav", "--calibration-level", 94).err
