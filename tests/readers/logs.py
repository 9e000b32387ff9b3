"""Writing small logs for the tests, and reading them back."""

import math
import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from xml.sax.saxutils import escape

import polars as pl

from sonometer.sources import SourceOptions, open_source

LAYOUTS = Path(__file__).parent / "layouts"
START = datetime(2025, 5, 21, 14, 30)


class Read:
    """One source, read whole."""

    def __init__(self, *paths, **options):
        self.series = open_source(paths, SourceOptions.from_flags(options))
        self.rows = pl.concat(self.series.batches())
        self.notes = "\n".join(self.series.notes)
        self.starts = self.rows["start"].to_list()
        self.durations = self.rows["duration_s"].to_list()
        self.levels = [None if db is None else round(db, 3) for db in self.rows["LAeq"]]

    def mean(self, column="LAeq"):
        rows = [(db, s or 1) for db, s in self.rows.select(column, "duration_s").rows() if db is not None]
        return 10 * math.log10(sum(s * 10 ** (db / 10) for db, s in rows) / sum(s for _, s in rows))


def at(*seconds, start=START):
    return [start + timedelta(seconds=s) for s in seconds]


def table(times, levels=None, heading="time,LAeq"):
    """CSV text. The levels are 40, 41, 42... unless given."""
    levels = levels or [40 + n % 37 for n in range(len(times))]
    return "".join(
        f"{line}\n" for line in [heading, *(f"{t},{db}" for t, db in zip(times, levels, strict=True))]
    )


def write_workbook(path, sheets):
    """A bare xlsx. A sheet is its rows, with datetimes as real date cells, or else its XML."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def cell(value):
        if isinstance(value, datetime):
            return f'<c s="1"><v>{(value - datetime(1899, 12, 30)) / timedelta(days=1)!r}</v></c>'
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    numbered = list(enumerate(sheets, 1))
    names = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in numbered)
    links = "".join(
        f'<Relationship Id="r{n}" Type="{office}/worksheet" Target="worksheets/{n}.xml"/>'
        for n, _ in numbered
    )
    book = f'<Relationship Id="r1" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
    styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("_rels/.rels", f"<Relationships>{book}</Relationships>")
        file.writestr("xl/workbook.xml", f'<workbook xmlns:r="{office}"><sheets>{names}</sheets></workbook>')
        file.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        file.writestr("xl/styles.xml", f"<styleSheet>{styles}</styleSheet>")
        for n, name in numbered:
            rows = sheets[name]
            if not isinstance(rows, str):
                rows = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            file.writestr(
                f"xl/worksheets/{n}.xml",
                f'<worksheet xmlns="{main}"><sheetData>{rows}</sheetData></worksheet>',
            )
    return path
