import bz2
import gzip
import lzma
import os
from pathlib import Path

import pyarrow as pa
import pytest

from tailfast._io.options import Options
from tailfast._io.reader import FileReader
from tailfast._io.streams import source
from tests.support import pareto

X = pareto(10_000).tolist()
TEXT = "".join(f"{value!r}\n" for value in X).encode()
COMPRESSORS = {
    "gzip": gzip.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
}


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_every_member_is_read_and_damage_is_refused(values, kind):
    packed = COMPRESSORS[kind](TEXT)
    assert values(packed + packed) == X + X
    with pytest.raises(ValueError, match="damaged or cut short"):
        values(packed[:-20])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_progress_adds_up_to_the_size_on_disk(save, pack):
    path, steps = save(pack(TEXT)), []
    FileReader([path], Options(), steps.append).summary()
    assert sum(steps) == os.path.getsize(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\xd0\xcf\x11\xe0" + TEXT, "save the sheet as"), (bytes(range(256)) * 9, "neither text")],
    ids=["workbook", "noise"],
)
def test_other_binary_files_are_named(values, content, message):
    with pytest.raises(ValueError, match=message):
        values(content)


@pytest.mark.parametrize("kind", ["zstd", "bzip2"])
def test_what_inflates_without_end_is_refused_early(save, monkeypatch, kind):
    monkeypatch.setattr(source, "FREE_INFLATION", 1 << 20)
    path, sizes = save(COMPRESSORS[kind](b"1234567.125\n" * 200_000) * 20), []
    with pytest.raises(ValueError, match="inflates to over 1,100 times its size"):
        sizes.extend(part.values.size for part in FileReader([path], Options()))
    assert sum(sizes) < 1_000_000


def test_gzip_is_never_over_that_limit(reader, monkeypatch):
    monkeypatch.setattr(source, "FREE_INFLATION", 0)
    assert reader(gzip.compress(b"1234567.125\n" * 200_000)).summary().n == 200_000


@pytest.mark.parametrize(
    ("later", "message"),
    [("1\n" * 40_000, "shrank from 200,000 to 80,000 bytes"), ("2\n" * 200_000, "written anew")],
    ids=["shorter", "longer"],
)
def test_a_file_that_is_truncated_while_it_is_read(save, small_chunks, later, message):
    parts = iter(FileReader([file := save("1\n" * 100_000)], Options()))
    next(parts)
    Path(file).write_text(later)
    with pytest.raises(ValueError, match=message):
        list(parts)


def test_a_file_may_grow_while_it_is_read(save, small_chunks):
    first = next(parts := iter(FileReader([file := save("1\n" * 100_000)], Options())))
    with open(file, "a") as log:
        log.write("2\n")
    assert sum(batch.values.size for batch in (first, *parts)) == 100_001
