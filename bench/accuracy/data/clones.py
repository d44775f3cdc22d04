"""Read the files of public repositories from local clones, each at one fixed commit."""

import gzip
import io
import lzma
import re
import subprocess
import tarfile
import zipfile
from pathlib import Path
from typing import NamedTuple

# Larger files are passed over. Partial clones lack them, and all must give the same data.
LARGEST_FILE = 4 << 20


class Repository(NamedTuple):
    """A repository on GitHub, as OWNER/NAME."""

    name: str
    commit: str


class Clone:
    """The clone of a `repository` in `folder`/OWNER/NAME. It may be bare."""

    def __init__(self, folder: Path, repository: Repository) -> None:
        self.path, self.repository = folder / repository.name, repository

    def files(self, pattern: str) -> list[str]:
        """Return the paths that match a regular expression, in git's order."""
        listing = self._git("ls-tree", "-rlz", self.repository.commit).decode()
        entries = re.findall(r" (\d+)\t([^\0]*)", listing)  # An absent file has no size.
        found = [p for size, p in entries if int(size) < LARGEST_FILE and re.fullmatch(pattern, p)]
        if not found:
            raise SystemExit(f"{self.path} has no file that matches {pattern}")
        return found

    def read(self, path: str) -> bytes:
        """Return a file, decompressed; of an archive, its first member."""
        data = self._git("cat-file", "blob", f"{self.repository.commit}:{path}")
        if path.endswith(".tar.gz"):
            with tarfile.open(fileobj=io.BytesIO(data)) as tar:
                return tar.extractfile(tar.next()).read()
        if path.endswith(".zip"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return archive.read(archive.namelist()[0])
        unpack = {".gz": gzip.decompress, ".xz": lzma.decompress}.get(Path(path).suffix, bytes)
        return unpack(data)

    def open(self, path: str) -> io.BytesIO:
        """Return what `read` does, as a file."""
        return io.BytesIO(self.read(path))

    def numbers(self, path: str, pattern: str) -> list[float]:
        """Return the number that the one group of `pattern` holds, at each match in a file."""
        return list(map(float, re.findall(pattern.encode(), self.read(path), re.MULTILINE)))

    def _git(self, *arguments: str) -> bytes:
        done = subprocess.run(["git", "-C", self.path, *arguments], capture_output=True)
        if done.returncode:
            raise SystemExit(f"{self.path}: {done.stderr.decode().strip()}")
        return done.stdout
