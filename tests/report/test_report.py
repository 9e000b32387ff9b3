import functools
import re
import string
import tomllib
from pathlib import Path

import pytest

import sonometer.report
from sonometer.errors import InputError
from sonometer.report import write_report
from tests.report import pdf, rooms
from tests.report.pdf import squeezed


class Written:
    def __init__(self, folder, room, language):
        self.path = folder / "report.pdf"
        self.notes = write_report(rooms.evaluated(folder, room), self.path, language)
        self.pages = pdf.pages(self.path)
        self.text = " ".join(self.pages)

    def lacks(self, *phrases, page=None):
        text = squeezed(self.text if page is None else self.pages[page])
        return [phrase for phrase in phrases if squeezed(phrase) not in text]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    @functools.cache
    def write(name, language):
        folder = tmp_path_factory.mktemp(name)
        return Written(folder, rooms.ROOMS[name](folder), language)

    return write


def test_both_languages_have_the_same_sentences_with_the_same_blanks():
    def blanks(language):
        file = Path(sonometer.report.__file__).with_name(f"{language}.toml")
        return {
            (table, key): {name for _, name, _, _ in string.Formatter().parse(text) if name}
            for table, texts in tomllib.loads(file.read_text(encoding="utf-8")).items()
            for key, text in texts.items()
        }

    assert blanks("pt") == blanks("en")


@pytest.mark.parametrize(
    ("name", "language"),
    [
        ("three_points", "pt"),
        ("twelve_points", "en"),
        ("simplified", "en"),
        ("bare", "en"),
        ("invalid", "en"),
        ("inconclusive", "pt"),
        ("residual", "pt"),
    ],
)
def test_every_kind_of_report_is_cleanly_set(report, name, language):
    written = report(name, language)
    assert pdf.words_outside_margins(written.path) == []
    assert not re.search(r"dB ?\(?A\b|[{}]|\b(nan|inf|None)\b|\[\[", written.text)
    wrong_mark = r"\d\.\d+ ?(dB|m\b|s\b|±)" if language == "pt" else r"\d,\d+ ?(dB|m\b|±)"
    assert not re.search(wrong_mark, written.text)
    assert all(f"({letter})" in written.pages[-1] for letter in "abcdefghijklm")


def test_a_complete_room_gives_all_thirteen_items(report):
    written, room = report("three_points", "pt"), rooms.COMPLETE
    assert written.notes == []
    assert written.pages[-1].count("Consta") == 13
    assert not written.lacks("1 Conclusão Adequado", "em conformidade com a norma", page=0)
    assert not written.lacks(
        room["sources"],
        room["furnishing"],
        room["people"],
        "Área 14,96 m²",
        "Volume 40,39 m³",
        "p2 2,20 1,10 1,60",
        "Incerteza U",
        "Example SLM-1 A-1042 IEC 61672, classe 1 C-7731, 02/06/2025",
        "Example CAL-94 K-208 IEC 60942, classe 1 C-7732, 02/06/2025",
        room["place"],
        "14:05 às 14:12 (UTC−03:00)",
        "Método Detalhado",
        room["purpose"],
        "24,5 °C",
        "ABNT NBR 10152:2017",
        "Não foi aplicada correção",
        "17/03/2026 14:08:00 60 s 53 s 1 s",
        "RLAeq = 35 dB; RLASmax = 40 dB; RLNC = 30",
        "Excluído: 19 s a 26 s (porta do corredor)",
    )
    assert "triagem" not in written.text.lower()


def test_levels_are_written_as_the_standard_wants_with_their_margins(report):
    written = report("simplified", "en")
    # 37.1, 38.1 and 39.1 dB have an energy mean of 38.18 dB; U = 2 √(1² + 1²/3) = 2.31 dB.
    assert not written.lacks("LAeq 38.2 dB 2.3 dB 35 dB 40 dB +1.8 dB Within tolerance", page=0)
    assert not written.lacks("LAeq,30s,p1 = 37.1 dB", "LASmax,p3 = 43.0 dB", "p1 Junto à janela")
    assert "Octave bands" not in written.text


def test_what_is_missing_shows_as_missing(report):
    written = report("bare", "en")
    assert not written.lacks("Purpose Missing", "Place Missing", "Area Missing", "p1 Missing", "no plan")
    assert re.findall(r"\((\w)\) [^()]*Incomplete", written.pages[-1]) == list("abcefh")
    assert not written.lacks("Required content is missing", page=0)
    assert "(h) purpose" in written.notes[0]


def test_an_uncertified_meter_is_a_screening_at_the_top_of_every_page(report):
    first, *others = report("inconclusive", "pt").pages
    assert first.index("TRIAGEM") < first.index(rooms.COMPLETE["title"]) < first.index("Inconclusivo")
    assert "ruído próprio do instrumento pode explicar" in first
    assert all("Triagem · ABNT NBR 10152" in page for page in others)


def test_an_invalid_measurement_judges_nothing(report):
    written = report("invalid", "en")
    assert not written.lacks("Invalid measurement", "a drift of 0.8 dB", page=0)
    assert written.pages[0].count("Not judged") == 3
    assert "Meets the reference" not in written.text


def test_twelve_points_each_have_a_history_and_the_hum_is_marked(report):
    written = report("twelve_points", "en")
    assert re.findall(r"– Point (p\d+):", written.text) == [f"p{number}" for number in range(1, 13)]
    assert not written.lacks(
        "Inadequate", "Tonal sound was found at 250 Hz", "may be intrusive, at p8", page=0
    )
    assert not written.lacks(
        "Tonal band", "Possible intrusion, kept: 35 s", "Excluded: 34 s to 41 s (telefone)"
    )


def test_specific_sound_is_a_bound_under_3_db_and_corrections_show_both_levels(report):
    written = report("residual", "pt")
    assert re.search(r"Específico \d\d,\d < \d\d,\d < \d\d,\d \d\d,\d <", written.text)
    measured, corrected = (
        float(re.search(rf"{row}LAeq=([\d,]+)dB", squeezed(written.text))[1].replace(",", "."))
        for row in ("Ambiente", "Corrigido")
    )
    assert corrected == pytest.approx(measured - 2)
    assert not written.lacks("pela ISO 16032")


MARKUP = r'#panic("x") $a_b^2$ *b* _i_ `c` <l> @r \u{41} ] } // "q" -- ~ &amp; <b>{page} %s Ωмега'


def test_what_a_user_typed_stays_text(tmp_path):
    points = [
        rooms.logged(tmp_path, i, seconds=40, name=f"{MARKUP}{i}", position=at, exclude=[[2, 4, MARKUP]])
        for i, at in enumerate(rooms.POSITIONS_M)
    ]
    fields = dict.fromkeys(("title", "purpose", "place", "sources", "client", "notes"), MARKUP)
    room = rooms.COMPLETE | fields | {"points": points, "author": {"name": MARKUP}}
    written = Written(tmp_path, room, "en")
    labels = ("Subject", "Purpose", "Place", "Client", "Notes", "p1", "4 s (")
    assert not written.lacks(*(f"{label} {MARKUP}" for label in labels))
    assert written.notes == []


def test_long_text_is_whole_and_stays_on_the_page_behind_the_verdict(tmp_path):
    sentence, word = "palavra " * 1500 + "fim", "W" * 400
    room = rooms.simplified(tmp_path) | {"title": sentence, "place": word, "report_number": word}
    room["instrument"] = room["instrument"] | {"serial": "W" * 25, "certificate": word}
    room["points"][0]["name"] = word
    written = Written(tmp_path, room, "pt")
    assert "Adequado" in written.pages[0]
    assert written.text.count("palavra") >= 1500
    assert not written.lacks(word)
    assert pdf.words_outside_margins(written.path) == []


def test_control_characters_are_dropped_and_a_character_without_a_font_is_reported(tmp_path):
    room = rooms.simplified(tmp_path) | {"purpose": "a\x07b\u202ec", "client": "שלום \U0010fffd"}
    written = Written(tmp_path, room, "en")
    assert not written.lacks("Purpose abc")
    assert set("שלום") <= set(written.text)
    assert ["No font" in note for note in written.notes] == [True]


@pytest.mark.parametrize(("name", "language"), [("room.toml", "en"), ("report.pdf", "es")])
def test_a_wrong_name_or_language_writes_nothing(tmp_path, name, language):
    evaluation = rooms.evaluated(tmp_path, rooms.bare(tmp_path))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError):
        write_report(evaluation, tmp_path / name, language)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
