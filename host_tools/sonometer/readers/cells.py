"""Columns of text as numbers and flags. Odd cells are few and alike, so Python reads each kind once."""

import re
from collections.abc import Callable

import polars as pl

from sonometer.readers import headings, text

_MISSING = re.compile(r"[-–—_.,*?#/ ]*|[-+]?(nan|inf|infinity|∞)|n\.?/?[ad]\.?|null|none|nil|#.*|s/d|missing")
_NO = re.compile(r"[-–—_./ ]*|no?|nao|non|false|falso|faux|f|off|ok|none|n/?a|nan|null|#.+")


def each_distinct(column: pl.Series, read: Callable[[str], object], dtype: type[pl.DataType]) -> pl.Series:
    """Apply a Python function to a column of text, once for each distinct cell."""
    distinct = column.drop_nulls().unique()
    values = pl.Series([read(cell) for cell in distinct], dtype=dtype)
    if distinct.is_empty():
        return pl.repeat(None, len(column), dtype=dtype, eager=True).alias(column.name)
    return column.replace_strict(distinct, values, default=None, return_dtype=dtype)


def numbers(column: pl.Series, dtype: type[pl.DataType] = pl.Float32) -> pl.Series:
    """The number in each cell, with either decimal mark and any unit of decibels, or null."""
    if column.head(8).cast(dtype, strict=False).null_count() > column.head(8).null_count():
        column = column.str.strip_chars().str.replace(",", ".", literal=True)
    values = column.cast(dtype, strict=False)
    if values.null_count() > column.null_count():
        missed = (values.is_null() & column.is_not_null()).arg_true()
        values = values.scatter(missed, each_distinct(column.gather(missed), number, dtype))
    return values


def number(cell: str) -> float | None:
    """The number in one cell."""
    cell = cell.strip(' \t\r"')
    if cell.endswith((")", "-")) and (negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", cell)):
        cell = f"-{negative[1] or negative[2]}"  # as accountants write it
    return text.to_level(cell)


def is_missing_mark(cell: str) -> bool:
    """Whether a cell is one of the usual ways of saying that there is no value."""
    return bool(_MISSING.fullmatch(text.fold(cell[:80])))


def is_overload_mark(cell: str) -> bool:
    """Whether a cell says "OL" or "overload" in place of a level."""
    return text.fold(cell[:80]).strip("-. ") in headings.OVERLOAD | {"ol", "o.l"}


def is_set(cell: str) -> bool:
    """Whether a cell of a flag column is on. Meters mark with 1, yes, x, * or a word of their own."""
    number = text.to_number(cell[:80].strip(' "%'))
    return number != 0 if number is not None else not _NO.fullmatch(text.fold(cell[:80]).strip('"'))
