"""Zip files, whose members are one sample as the files of a directory are."""

import io
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from tailfast._io.findings import Findings
from tailfast._io.formats.tables.workbook import is_workbook, read_workbook
from tailfast._io.metrics.scrapes import Scrape
from tailfast._io.options import Options
from tailfast._io.rows.batches import Part
from tailfast._io.streams.directories import is_hidden, natural_order, partitions_in
from tailfast._io.streams.source import FREE_INFLATION, ByteStream, decompressed, too_inflated

MOST_DECLARED = 250  # Times its size. Logs reach about 30, and one byte repeated 1,030.

_ENCRYPTED = 0x1
_OTHER_KINDS = {
    "content.xml": "an OpenDocument file; save the sheet as .xlsx or CSV",
    "xl/workbook.bin": "a binary workbook; save the sheet as .xlsx or CSV",
    "[Content_Types].xml": "an Office document, and no workbook",
}


def read_zip(
    source: ByteStream,
    options: Options,
    findings: Findings,
    read_member: Callable[[ByteStream, Options, Findings], Iterator[Part | Scrape]],
) -> Iterator[Part | Scrape]:
    """Yield what each member holds or, for a workbook, what a sheet holds."""
    with source.seekable_file() as file:
        try:
            archive = zipfile.ZipFile(file)
        except NotImplementedError as error:
            raise ValueError(f"the archive cannot be read ({error}); unpack it") from None
        members = _members(archive)
        # Members may overlap, so that each seems small. None gives more than it declares.
        declared = sum(member.file_size for member in archive.infolist())
        if declared > FREE_INFLATION + MOST_DECLARED * file.seek(0, io.SEEK_END):
            raise too_inflated(MOST_DECLARED)
        if is_workbook(archive):
            yield from read_workbook(file, options, findings)
            return
        _refuse_other_kinds(archive, members)
        if len(members) > 1:
            findings.remark("archive", f"The {len(members):,} files of the archive are one sample.")
            options = replace(options, is_one_of_several=True)
        for member in members:
            columns = partitions_in(PurePosixPath(member.filename).parts[:-1])
            own = replace(options, constants={**options.constants, **columns}, file=member.filename)
            try:
                with (
                    archive.open(member) as stream,
                    decompressed(ByteStream(stream, inflation=source.inflation)) as inner,
                ):
                    yield from read_member(inner, own, findings)
            except (ValueError, NotImplementedError) as error:
                raise ValueError(f"{member.filename!r:.100}: {error}") from None
            source.advance(member.compress_size)


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    if any(member.flag_bits & _ENCRYPTED for member in archive.infolist()):
        raise ValueError("the archive is encrypted; unpack it")
    if any(member.header_offset < 0 for member in archive.infolist()):
        raise zipfile.BadZipFile("a member lies before the start")
    members = [
        member
        for member in archive.infolist()
        if member.file_size and not any(map(is_hidden, PurePosixPath(member.filename).parts))
    ]
    return sorted(members, key=lambda member: natural_order(member.filename))


def _refuse_other_kinds(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]) -> None:
    for name, kind in _OTHER_KINDS.items():
        if name in archive.namelist():
            raise ValueError(f"the file is {kind}")
    if not members:
        raise ValueError("the archive has no files")
    if len(members) > 1 and all(member.filename.endswith(".npy") for member in members):
        raise ValueError("the file is an .npz of several arrays; save the one to fit as .npy")
