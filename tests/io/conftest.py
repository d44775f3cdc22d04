import itertools

import pytest

from tailfast._io.options import Options
from tailfast._io.reader import FileReader
from tailfast._io.streams import text


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, whose name says nothing of its format."""
    numbers = itertools.count()

    def save(content):
        path = tmp_path / f"file{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.fixture
def reader(save):
    def reader(*contents, by=(), **options):
        by = (by,) if isinstance(by, str) else by
        return FileReader(list(map(save, contents)), Options(by=by, **options))

    return reader


@pytest.fixture
def values(reader):
    return lambda *contents, **options: reader(*contents, **options).sample().tolist()


@pytest.fixture
def small_chunks(monkeypatch):
    """Make a file of a few thousand lines span many chunks."""
    monkeypatch.setattr(text, "CHUNK", 2048)
