"""Chunks, records, settings and protocol lines, on CPython and in MicroPython alike."""

from cases import close

from sonometer_core import chunks, protocol, records, settings

STAMP = chunks.Stamp(2, 7, 0x1A2B3C4D, 1000, 61, 1767225600)
CODES = records.column_codes(["LASmax", "LAeq"], None)
ROWS = [[0, 12, 851, 860], [0, 0, 849, 858], [1, 0, 856, 858]]
# The worked example of docs/log-format.md.
EXAMPLE = (
    "a7530101" "4c000200" "07000000" "4d3c2b1a" "e8030000" "3d000000" "00b95569"
    "0304" "00010809"
    "000001000000" "000004000000" "510303000000" "5a0302000000"
    "01000c0054035c03" "04" "0c00" "c201" "02"
)  # fmt: skip


def packed(rows, codes=CODES):
    table, summary = records.Table(codes), records.Summary(codes)
    for row in rows:
        table.add(row)
        summary.add(row)
    return bytes(table.pack(STAMP, summary.row()))


def scanned(data):
    return [(offset, bytes(chunk)) for offset, chunk in chunks.scan(lambda at, size: data[at : at + size])]


def test_a_chunk_has_the_documented_bytes():
    chunk = packed(ROWS)
    assert chunk[:-4] == bytes.fromhex(EXAMPLE)
    assert scanned(chunk) == [(0, chunk)]
    assert chunks.stamp_of(chunk) == STAMP
    for column in range(4):
        assert records.unpack_column(chunk, column) == [row[column] for row in ROWS]


def test_a_summary_is_an_energy_mean_weighted_by_coverage():
    # 60 dB for a whole second and 70 dB for half of one: 10 lg((1e6 + 0.5e7) / 1.5) = 66.02
    assert records.summary_of(packed([[0, 0, 1100, 1105], [0, 50, 1200, 1190]])) == (0, 50, 1160, 1190)


def test_a_summary_leaves_out_a_calibrator_and_a_dead_microphone():
    rows = [[0, 0, 900, 910], [records.CALIBRATING, 0, 1440, 1440], [records.DEAD, 0, 0, 0]]
    assert records.summary_of(packed(rows)) == (0, 200, 900, 910)
    assert records.summary_of(packed(rows[1:])) == (records.CALIBRATING | records.DEAD, 200, 0, 0)


def test_a_band_without_a_level_does_not_count_as_silence():
    codes = CODES[:3] + bytes([records.band_code("octave", 63)])
    assert records.summary_of(packed([[0, 0, 900, 950], [0, 0, 900, 0]], codes))[3] == 950


def test_levels_are_stored_in_tenths_and_non_numbers_as_nothing():
    assert [records.store_level(db) for db in (35.14, 35.16, 0, -12.3, 140)] == [851, 852, 500, 377, 1900]
    assert [records.store_level(float(text)) for text in ("nan", "inf", "-inf", "-60")] == [0, 0, 0, 0]


def test_the_scan_finds_a_chunk_behind_any_length_of_rubbish():
    chunk = packed(ROWS)
    for length in (1, 5, 255, 256, 257, 511, 512, 513):
        for filler in (b"\xff", chunks.MAGIC, chunks.MAGIC[:1]):
            assert scanned((filler * length)[:length] + chunk) == [(length, chunk)]


def test_only_the_logs_own_file_names_are_taken():
    assert chunks.parse_file_name("m00000012-1a2b3c4d.slm") == ("m", 12, 0x1A2B3C4D)
    for name in (
        "",
        "s1.slm",
        "x00000012-1a2b3c4d.slm",
        "s00000012-1a2b3c4d.slm.bak",
        "s-0000012-1a2b3c4d.txt",
    ):
        assert chunks.parse_file_name(name) is None


def test_a_line_is_taken_only_whole():
    line = protocol.frame(protocol.REQUEST, 12, "status")
    assert line == b"#12 status bc3dad17\r\n"
    assert protocol.unframe(protocol.REQUEST, line[:-2]) == (12, "status")
    assert protocol.unframe(protocol.REPLY, line[:-2]) is None
    for at in range(len(line) - 2):
        assert protocol.unframe(protocol.REQUEST, line[:at] + line[at + 1 : -2]) is None


def test_the_defaults_are_valid_and_each_problem_names_its_key():
    assert settings.problems(settings.DEFAULTS) == []
    wrong = {
        "bands": "thirds",
        "flush_s": 4,
        "summary_days": 1.5,
        "levels": ["LASmax"],
        "log_bands": 1,
        "shift_bits": True,
        "sensitivity_dbfs": float("nan"),
        "name": "two\nlines",
        "equaliser": "nonesuch",
        "sck": "5",
        "colour": "red",
    }
    for key, value in wrong.items():
        (problem,) = settings.problems({key: value})
        assert problem.startswith(key + " ")
    assert settings.problems({"sck": 5, "ws": 4, "sd": 5}) == ["sck, ws and sd must be three different pins"]


def test_a_datasheets_sensitivity_gives_the_full_scale_level():
    # At -26 dBFS a 94 dB sine peaks at 420,426 of 2^23, a mean square of -29.01 dB.
    assert close(settings.full_scale_db(settings.DEFAULTS), 123.01)
    assert close(settings.full_scale_db({"sensitivity_dbfs": -26, "shift_bits": 1}), 116.99)
