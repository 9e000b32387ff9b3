"""Evaluations in the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sonometer.cli._output import console
from sonometer.readers.text import printable
from sonometer.report import formats
from sonometer.rooms import wording
from sonometer.rooms.results import Descriptor, Evaluation, Specific
from sonometer_core import nc, verdict
from sonometer_core.background import Subtraction
from sonometer_core.references import Use
from sonometer_core.verdict import Check

_WORDS = {
    "point": ("Point", "Ponto"),
    "room": ("Room", "Ambiente"),
    "time": ("Time, s", "Tempo, s"),
    "result": ("Result", "Resultado"),
    "measured": ("Measured", "Medido"),
    "level": ("Level", "Nível"),
    "reference": ("Reference", "Referência"),
    "limit": ("Limit", "Limite"),
    "margin": ("Margin", "Margem"),
    "octave": ("Octave, Hz", "Oitava, Hz"),
    "verdict": ("Verdict", "Resultado"),
    "not counted": ("does not count", "não se aplica"),
    "screening": ("screening", "triagem"),
    "conforming": ("conforming measurement", "medição conforme"),
    "declared": ("conforming measurement, as declared", "medição conforme, segundo o declarado"),
    "nonconforming": ("measurement not conforming", "medição não conforme"),
    "meets": ("Meets the reference values themselves.", "Atende aos próprios valores de referência."),
    "tolerated": (
        "Over a reference value, but within the tolerance of 5.",
        "Acima de um valor de referência, mas dentro da tolerância de 5.",
    ),
    "discarded": ("The standard discards these results.", "A norma manda descartar estes resultados."),
    "rating": (
        "NC {} (NC {} in the normative steps of 5), decided at {} Hz.",
        "NC {} (NC {} nos passos normativos de 5), determinado em {} Hz.",
    ),
    "tones": ("Tones: {} Hz.", "Tons: {} Hz."),
    "specific": ("Specific sound", "Som específico"),
    "residual": ("Residual sound", "Som residual"),
    "margins": ("Margins are in brackets.", "As margens estão entre parênteses."),
}
_STYLES = {
    **dict.fromkeys((verdict.ADEQUATE, verdict.PASS), "green"),
    **dict.fromkeys((verdict.INADEQUATE, verdict.FAIL, verdict.INVALID), "red"),
    **dict.fromkeys((verdict.INCONCLUSIVE, "nonconforming"), "yellow"),
}


def show_evaluation(evaluation: Evaluation, language: str = "en") -> None:
    """Print one room: its points, its findings, and last its verdict with the margins."""
    out, use = console(), evaluation.use
    out.print(Text(_title(evaluation), "bold"))
    out.print(f"{use.group[language]}: {use.name[language]} · {wording.METHODS[evaluation.method][language]}")
    out.print(_points(evaluation, language))
    if evaluation.band_checks:
        out.print(_octaves(evaluation, language))
    for finding in evaluation.findings:
        severity = wording.SEVERITY_NAMES[finding.severity][language]
        label = f"{wording.clause_label(finding.clause, language)} {severity}"
        text = Text.assemble(
            (f"{label}: ", f"bold {_STYLES.get(finding.severity, '')}"), finding.text[language]
        )
        out.print(text)
        out.print(Padding(Text(finding.remedy[language], "dim"), (0, 0, 0, 2), expand=False))
    out.print(_checks(evaluation, language))
    for line in _remarks(evaluation, language):
        out.print(line)
    out.print(Text.assemble(f"{_word('verdict', language)}: ", _verdict(evaluation, language), style="bold"))


def show_table(evaluations: Sequence[Evaluation], language: str = "en") -> None:
    """Print many rooms, one to a row."""
    table = _table([_word("room", language), "LAeq", "LASmax", "NC"])
    table.add_column(_word("verdict", language))
    for evaluation in evaluations:
        cells = [_with_margin(evaluation, name, language) for name in evaluation.checks]
        table.add_row(
            Text.assemble(_title(evaluation), "\n", (evaluation.use.key, "dim")),
            *cells,
            Text.assemble(_verdict(evaluation, language), "\n", (_conformity(evaluation, language), "dim")),
        )
    console().print(table)
    console().print(_word("margins", language))


def show_uses(uses: Sequence[Use]) -> None:
    """Print rows of Table 3."""
    table = _table(["Use"])
    table.add_column("Name")
    for heading in ("RLAeq", "RLASmax", "RLNC"):
        table.add_column(heading, justify="right")
    table.columns[0].no_wrap = True
    for use in uses:
        names = Text.assemble(use.name["en"], "\n", (use.name["pt"], "dim"))
        table.add_row(use.key, names, str(use.RLAeq), str(use.RLASmax), str(use.RLNC))
    console().print(table)
    console().print(f"References in dB and NC. A room is adequate up to {verdict.TOLERANCE} above each.")


def _word(key: str, language: str) -> str:
    return _WORDS[key][wording.LANGUAGES.index(language)]


def _title(evaluation: Evaluation) -> str:
    room = evaluation.room
    return printable(room.title or (room.path.name if room.path else evaluation.use.key), 200)


def _table(headings: Iterable[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left", overflow="fold")
    return table


def _verdict(evaluation: Evaluation, language: str) -> Text:
    text = Text(wording.VERDICTS[evaluation.verdict][language].upper(), _STYLES[evaluation.verdict])
    return text + (f" ({_word('screening', language)})" if evaluation.screening else "")


def _conformity(evaluation: Evaluation, language: str) -> str:
    unstated = any(finding.severity == "missing" for finding in evaluation.findings)
    return _word(
        "nonconforming" if not evaluation.conforming else "declared" if unstated else "conforming", language
    )


def _remarks(evaluation: Evaluation, language: str) -> Iterable[str]:
    rating = evaluation.levels.rating
    if rating and not (rating.over or rating.under):
        yield _word("rating", language).format(
            rating.nc, rating.normative, formats.plain(rating.band_hz, language)
        )
    if evaluation.tones:
        yield _word("tones", language).format(
            "; ".join(formats.plain(t.hz, language) for t in evaluation.tones)
        )
    if evaluation.verdict == verdict.ADEQUATE:
        yield _word("meets" if evaluation.meets_reference else "tolerated", language)
    if evaluation.verdict == verdict.INVALID:
        yield _word("discarded", language)
    yield f"{_conformity(evaluation, language).capitalize()}."


def _with_u(level_db: float | None, u_db: float | None, language: str) -> str:
    spelled = formats.level(level_db, language)
    return spelled if u_db is None else f"{spelled} ± {formats.level(u_db, language)}"


def _points(evaluation: Evaluation, language: str) -> Table:
    table = _table([_word("point", language), _word("time", language), "LAeq, dB", "LASmax, dB", "NC"])
    for point in evaluation.points:
        table.add_row(
            printable(point.name),
            formats.NOTHING
            if point.duration_s is None
            else formats.plain(round(point.duration_s, 1), language),
            _with_u(point.levels.LAeq, point.U.LAeq, language),
            _with_u(point.levels.LASmax, point.U.LASmax, language),
            formats.rating(point.levels.rating),
        )
    rows = {"measured": evaluation.measured} if evaluation.room.correction else {}
    rows |= {"residual": evaluation.specific.residual} if evaluation.specific else {}
    table.add_section()
    for key, levels in rows.items():
        spelled = (formats.level(level_db, language) for level_db in (levels.LAeq, levels.LASmax))
        table.add_row(_word(key, language), "", *spelled, formats.rating(levels.rating))
    if evaluation.specific:
        table.add_row(_word("specific", language), "", _alone(evaluation.specific.LAeq, language))
    return table


def _alone(found: Subtraction | None, language: str) -> str:
    if found is None or found.level_db is not None:
        return formats.level(found.level_db if found else None, language)
    return f"<{formats.level(found.upper_bound_db, language)}"


def _octaves(evaluation: Evaluation, language: str) -> Table:
    checks = evaluation.band_checks.values()
    table = _table([_word("octave", language), *(formats.band(hz, language) for hz in nc.BANDS_HZ)])
    table.add_row(f"{_word('level', language)}, dB", *(formats.level(c.value, language) for c in checks))
    table.add_row("U", *(formats.level(evaluation.U.octaves_db.get(hz), language) for hz in nc.BANDS_HZ))
    table.add_row(f"NC {evaluation.checks['NC'].limit}", *(str(check.limit) for check in checks))
    table.add_row(_word("margin", language), *(_margin(check, "", language) for check in checks))
    if evaluation.specific and evaluation.specific.octaves:
        table.add_row(_word("specific", language), *_specific_octaves(evaluation.specific, language))
    return table


def _specific_octaves(specific: Specific, language: str) -> list[str]:
    return [_alone(specific.octaves.get(hz), language) for hz in nc.BANDS_HZ]


def _margin(check: Check, name: str, language: str) -> Text:
    spelled = formats.level(check.margin, language, signed=True)
    return Text(
        spelled[:-2] if name == "NC" and check.margin is not None else spelled, _STYLES.get(check.status, "")
    )


def _value(evaluation: Evaluation, name: Descriptor, language: str) -> str:
    return (
        formats.rating(evaluation.levels.rating)
        if name == "NC"
        else formats.level(evaluation.checks[name].value, language)
    )


def _with_margin(evaluation: Evaluation, name: Descriptor, language: str) -> Text:
    check, text = evaluation.checks[name], Text(_value(evaluation, name, language))
    if name in evaluation.counted and check.margin is not None:
        return Text.assemble(text, "\n(", _margin(check, name, language), ")")
    return text


def _checks(evaluation: Evaluation, language: str) -> Table:
    headings = [_word(key, language) for key in ("reference", "limit", "margin")]
    table = _table(["", _word("room", language), "U", *headings])
    table.add_column(_word("result", language))
    for name, check in evaluation.checks.items():
        counts = name in evaluation.counted
        status = wording.STATUSES[check.status][language] if counts else _word("not counted", language)
        table.add_row(
            name if name == "NC" else f"{name}, dB",
            _value(evaluation, name, language),
            formats.level(getattr(evaluation.U, name), language),
            str(check.reference),
            str(check.limit),
            _margin(check, name, language) if counts else "",
            Text(status, _STYLES.get(check.status, "") if counts else "dim"),
        )
    return table
