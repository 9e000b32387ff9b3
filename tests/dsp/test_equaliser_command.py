import numpy as np
import pytest
import xlsxwriter

from sonometer.design.measured import MAX_BYTES, read_response
from sonometer.errors import InputError
from sonometer_core import protocol, settings
from tests.dsp.signals import InProcessMeter, sine

HZ = (20, 31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 12500, 16000)


def microphone_db(hz):
    """A low corner at 50 Hz, and a resonance at 22 kHz with a Q of 3."""
    s = 1j * np.asarray(hz, dtype=float)
    return 20 * np.log10(abs(s / (s + 50) / (1 + s / 22000 / 3 + (s / 22000) ** 2)))


DB = np.round(microphone_db(HZ) - microphone_db(1000), 1) + 0.0


def table(row="{hz:g},{db:.1f}", head="Hz,dB\n", order=1):
    return head + "".join(
        row.format(hz=hz, db=db, khz=hz / 1000, spl=db + 94, minus=-db) + "\n"
        for hz, db in list(zip(HZ, DB, strict=True))[::order]
    )


def save(tmp_path, content):
    path = tmp_path / "response.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_a_fitted_equaliser_makes_that_microphone_read_true(cli, tmp_path):
    hz = np.geomspace(10, 22000, 2000)
    ripple_db = np.random.default_rng(0).normal(0, 0.3, len(hz))
    rows = "".join(
        f"{f:.2f} {db:.3f} 0.0\n" for f, db in zip(hz, 75 + microphone_db(hz) + ripple_db, strict=True)
    )
    result = cli("equaliser", save(tmp_path, "* Freq(Hz) SPL(dB) Phase(degrees)\n" + rows), "--json").json

    assert result["command"] == "sonometer config equaliser=" + ",".join(map(str, result["equaliser"]))
    assert settings.problems({"equaliser": result["equaliser"]}) == []
    assert len(result["command"]) < protocol.MAX_REQUEST_BYTES / 2
    assert result["response"]["31.5"] == pytest.approx(microphone_db(31.5), abs=0.2)
    meter = InProcessMeter("third", result["equaliser"])
    for band_hz in (50, 1000, 10000):
        tone = sine(band_hz, 0.4, -40 + 3.01 + microphone_db(band_hz))
        meter.measure(tone)
        assert meter.measure(tone).bands[band_hz] == pytest.approx(-40, abs=0.15)


def test_the_printed_form_warns_of_what_cannot_be_undone(cli, tmp_path):
    notched = table(head="Hz,\x1b[31m[bold]dB\n").replace("\n500,", "\n315,0\n400,-8\n500,")
    notched = notched[: notched.index("12500")] + "12500,-7\n16000,-12\n"
    outcome = cli("equaliser", save(tmp_path, notched))
    assert outcome.code == 0
    assert "sonometer config equaliser=1," in outcome.out
    assert "outside the class 1 limits" in outcome.err
    assert "noise floor" in outcome.err
    assert "[bold]dB" in outcome.err
    assert "\x1b" not in outcome.err


@pytest.mark.parametrize(
    "content",
    [
        table(head=""),
        table(order=-1),
        table().encode("utf-16"),
        table("{hz:g};{db:.1f}", "Frequência (Hz);Nível (dB)\n").replace(".", ",").encode("cp1252"),
        table("{hz:,g};{db:.1f}", "Hz;dB\n").replace(",", "_").replace(".", ",").replace("_", "."),
        table("{khz:g},{spl:.1f}", "Microphone 7\n\nFrequency,Level\nkHz,dB SPL\n"),
        table("{hz:g} Hz\t{db:.1f} dB", ""),
        table("{hz:.3f}\t{db:.4f}\t-3.25", '"Sens Factor =-1.2dB, SERNO: 7001234"\n'),
        table("-12.5,{db:.1f},{hz:g}", "Phase (deg),Magnitude (dB),Freq\n"),
        table(head="Hz,dB\n0,-200\n") + "1000,0.0\n20000,n/a\n",
        table().replace("-8.6", "(8.6)").replace("-5.5", "5.5-"),
    ],
)
def test_files_as_people_save_them_read_alike(tmp_path, content):
    response = read_response(save(tmp_path, content)).response
    assert response.hz == pytest.approx(HZ)
    assert response.db == pytest.approx(DB, abs=1e-6)


def test_a_workbook_reads_like_its_csv(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "response.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("B2", ["Hz", *HZ])
        sheet.write_column("C2", ["dB", *DB])
    assert read_response(tmp_path / "response.xlsx").response.db == pytest.approx(DB)


def test_a_correction_is_the_response_upside_down(cli, tmp_path):
    path = save(tmp_path, table("{hz:g},{minus:.1f}", "Hz,Correction (dB)\n"))
    outcome = cli("equaliser", path)
    assert (outcome.code, "--correction" in outcome.err) == (2, True)
    assert read_response(path, is_correction=True).response.db == pytest.approx(DB)
    assert "add --correction" in cli("equaliser", path, "--response").err


@pytest.mark.parametrize("column", ["3", "Unit B (db)"])
def test_one_of_several_columns_must_be_chosen(tmp_path, column):
    path = save(tmp_path, table("{hz:g},0.0,{db:.1f}", "Hz,Unit A (dB),Unit B (dB)\n"))
    with pytest.raises(InputError, match=r"--column: 2 Unit A \(dB\), 3 Unit B"):
        read_response(path)
    assert read_response(path, column).response.db == pytest.approx(DB)


def test_a_damaged_first_row_is_reported(tmp_path):
    notes = read_response(save(tmp_path, table().replace("\n20,", "\nabout 20,"))).notes
    assert "Not read as a frequency and a level: line 2." in notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("Hz,dB\n1000,0\n", "fewer than six"),
        (table().replace("\n500,", "\n500,loud"), "line 7"),
        (table().replace("\n500,", "\nhalf a k,"), "line 7"),
        (table() + "1000,3\n", "1000 Hz a second level"),
        (table().replace(".", ","), "semicolons"),
        (table(head="").replace("31.5", "32").replace(".", ","), "not clear which column"),
        (table("{khz:g},{db:.1f}", ""), "kilohertz"),
        (table("{hz:g},1.{spl:.0f}", "Hz,Sensitivity (mV/Pa)\n"), "not in decibels"),
        (table().replace("\n20,-", "\n20,-3"), "at most 20 dB"),
        (table() + "1.250,0\n", "may be thousands"),
        (b"\x89PNG\r\n" + bytes(range(256)) * 5, "response.csv"),
        (b"1" * (MAX_BYTES + 1), "limit of 8 MiB"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_gets_its_cause(cli, tmp_path, content, cause):
    outcome = cli("equaliser", save(tmp_path, content))
    assert outcome.code == 2
    assert cause in outcome.err
    assert outcome.out == ""
