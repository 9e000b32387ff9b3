"""Reading the next batch while the last is being reduced. Both mostly run outside the interpreter's lock."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from sonometer.series import Series


def read_ahead(series: Series) -> Iterator[pl.DataFrame]:
    """A series' batches in order, with one more held in memory."""
    batches = series.batches()
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield batch
