"""The files of a directory, with the columns that Hive's partitions add to them."""

import os
import re
from collections.abc import Iterable
from pathlib import PurePath
from urllib.parse import unquote

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_TABLE_LOGS = {"_delta_log": "a Delta", ".hoodie": "a Hudi"}


def files_under(path: str) -> list[tuple[str, dict[str, str]]]:
    """Return each file with the columns that folders such as ``day=3`` give it, in natural order.

    Any other path stands for itself. Hidden names are passed over, as is what Spark and Hive
    write beside their data, such as ``_SUCCESS``.
    """
    if path == "-" or not os.path.isdir(path):
        return [(path, {})]
    found = _walk(path, partitions_in(PurePath(path).parts), {os.path.realpath(path)})
    if not found:
        raise ValueError(f"{path}: the directory has no files")
    names = dict.fromkeys((name for _, columns in found for name in columns), "")
    return [(file, names | columns) for file, columns in found]


def is_hidden(name: str) -> bool:
    """Whether a file or folder holds a system's own records, and no data."""
    is_marker = name.startswith("_") and "=" not in name
    return is_marker or name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def partitions_in(folders: Iterable[str]) -> dict[str, str]:
    """Return the columns that the names of folders give."""
    return {
        unquote(name): "" if value == _HIVE_NULL else unquote(value)
        for name, equals, value in (folder.partition("=") for folder in folders)
        if name and equals
    }


def natural_order(name: str) -> list[str]:
    """Return a key that puts ``part-2`` before ``part-10``."""
    return [run.zfill(20) if run.isdecimal() else run for run in re.split(r"(\d+)", name)]


def _walk(folder: str, columns: dict[str, str], seen: set[str]) -> list[tuple[str, dict[str, str]]]:
    names = sorted(os.listdir(folder), key=natural_order)
    _refuse_versioned_table(folder, names)
    found = []
    for name in names:
        path = os.path.join(folder, name)
        if is_hidden(name) or (real := os.path.realpath(path)) in seen:
            continue
        seen.add(real)  # Or a link could repeat a file, or lead in a circle.
        if os.path.isdir(path):
            found += _walk(path, columns | partitions_in([name]), seen)
        elif os.path.getsize(path):
            found.append((path, columns))
    return found


def _refuse_versioned_table(folder: str, names: list[str]) -> None:
    kind = next((kind for name, kind in _TABLE_LOGS.items() if name in names), None)
    if kind or any(name.endswith(".metadata.json") for name in names):
        raise ValueError(
            f"{folder}: this is {kind or 'an Iceberg'} table, whose files also hold rows that were "
            "deleted or replaced; export the table, or name its files"
        )
