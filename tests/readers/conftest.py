import pytest

from sonometer.readers import grid, log, timeline
from tests.readers.logs import Read


@pytest.fixture
def save(tmp_path):
    def save(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: Read(save(content), **options)


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a log of some hundred rows go through every step in many pieces, as a year's does."""
    monkeypatch.setattr(grid, "HEAD_BYTES", 700)
    monkeypatch.setattr(grid, "BLOCK_BYTES", 1500)
    monkeypatch.setattr(log, "SORTABLE_BYTES", 0)
    monkeypatch.setattr(timeline, "MARGIN_ROWS", 16)
