"""`read` and `read_table`, the public functions that read files."""

import os
import warnings
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeAlias

from tailfast._base.arguments import lists_keywords
from tailfast._base.notes import Note
from tailfast._base.types import Data
from tailfast._data.records import Records, with_notes
from tailfast._io.conditions import Condition
from tailfast._io.findings import NO_REQUESTS, Findings
from tailfast._io.options import Options
from tailfast._summaries.sketch import Sketch

if TYPE_CHECKING:
    from tailfast._io.reader import FileReader

FileName: TypeAlias = str | os.PathLike[str]

NEEDS_EXTRA = 'reading files needs the cli extra: in the checkout, run pip install ".[cli]"'


@lists_keywords
def read(
    path: FileName | Iterable[FileName],
    column: str | None = None,
    *,
    counts: str | None = None,
    sample_weight: str | None = None,
    metric: str | None = None,
    labels: Mapping[str, str] | None = None,
    where: str | Iterable[str] | None = None,
    failed_where: str | Iterable[str] | None = None,
    pattern: str | None = None,
    minus: FileName | Iterable[FileName] | None = None,
    time_format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    unit: str | None = None,
) -> Data:
    r"""Read a file, or several as one sample, into something that `fit` and the other methods take.

    The format and any compression are told from the content: a column of numbers, a text table,
    a log, JSON, Parquet, Arrow, .xlsx, .npy, an HdrHistogram .hgrm or .hlog, the histograms of
    Prometheus or OpenTelemetry, or a stored sketch. This needs the ``cli`` extra.

    Parameters
    ----------
    path : str, path or list of them
        ``"-"`` is standard input. A directory or a zip file stands for the files in it.
    column : str, optional
        The column of values: its name in any letter case, a nested field as ``"http.ms"``, a log's
        key, or its number from ``"1"`` or back from ``"-1"``. It is not needed where only one
        column is numeric, or in the file of a known tool.
    counts : str, optional
        A column that says how many times each value occurred.
    sample_weight : str, optional
        A column that says how many values each sampled one stands for, as in `fit`.
    metric : str, optional
        The metric to read, where a file holds several; in an .hlog, the tag.
    labels : mapping, optional
        The labels that Prometheus series must have. All the series that match are added up.
    where : str or list of str, optional
        Conditions that a row must all pass, such as ``"status=200"``. The operators are ``=``,
        ``!=``, ``<``, ``<=``, ``>`` and ``>=``.
    failed_where : str or list of str, optional
        Conditions, any of which marks a row as a failed request, besides those that the file's
        format marks.
    pattern : str, optional
        A regular expression, in RE2's syntax, for the lines of a log. Named groups are columns, and
        one unnamed group is the value. Lines that do not match are left out and counted.
    minus : str, path or list of them, optional
        An earlier scrape of the same histogram, to subtract.
    time_format : str, optional
        A `strptime` format, for dates in `where` columns that could be read in two ways.
    delimiter : str, optional
        The character between cells. A space stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as ``1.234`` that could be read in two ways.
    header : bool, optional
        Whether the first row of a text table names its columns.
    encoding : str, optional
        The encoding of text that has no byte-order mark.
    unit : {"ns", "us", "ms", "s", "min", "h"}, optional
        The unit to convert the values to; it names that of numbers which have none. By default,
        the format's, or the one that ends the column's name. Durations such as ``12ms`` are else
        in seconds, or in a log in the unit in which they are written (milliseconds, if in several).

    Returns
    -------
    numpy.ndarray, Tail, Histogram or Sketch
        For a column, its values as float64 in file order. With `counts`, a `Tail` of the whole
        table, which is never expanded. With `sample_weight`, a weighted `Sketch` whose k is at
        least the number of rows. For a histogram or a stored sketch, that summary.

    Raises
    ------
    ValueError
        If a cell is not a number, or the file is damaged or ambiguous. The message names the line
        and the keyword that settles it.
    OSError
        If a file cannot be opened.

    Warns
    -----
    UserWarning
        If anything was left out, such as missing cells or lines that do not match, which it counts,
        or a row of totals; and if requests failed, whose times are among the values.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import tailfast as tf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "ping.csv")
    ...     _ = file.write_text("host;RTT\na;12,5ms\nb;1,5s\n")
    ...     read(file, column="rtt").tolist()
    [0.0125, 1.5]
    """
    reader = _reader(**locals())
    sample, findings = reader.sample(), reader.findings
    for note in (*findings.notes, *_notes_on_lines(findings)):
        if note.code not in ("unit", "failed"):
            warnings.warn(note.message, stacklevel=3)
    if (findings.all_failed or findings.all_lost) and not isinstance(sample, Sketch):
        warnings.warn(
            f"Requests failed: {findings.all_failed:,} whose values are among these, and "
            f"{findings.all_lost:,} with no value. read_table keeps track of them.",
            stacklevel=3,
        )
    return sample


@lists_keywords
def read_table(
    path: FileName | Iterable[FileName],
    column: str | None = None,
    *,
    time: str | None = None,
    counts: str | None = None,
    sample_weight: str | None = None,
    metric: str | None = None,
    labels: Mapping[str, str] | None = None,
    where: str | Iterable[str] | None = None,
    failed_where: str | Iterable[str] | None = None,
    pattern: str | None = None,
    minus: FileName | Iterable[FileName] | None = None,
    time_format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    unit: str | None = None,
) -> Records:
    r"""Read a file as `read` does, and keep its failures, times, unit and other columns.

    Parameters
    ----------
    path, column, counts, sample_weight, metric, labels, where, failed_where, pattern : optional
        As for `read`.
    time : str, optional
        The column of times. By default, a known tool's, or one that is evidently a timestamp.
    minus, time_format, delimiter, decimal, header, encoding, unit : optional
        As for `read`.

    Returns
    -------
    Records
        What `read` would warn of is in its `notes`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import tailfast as tf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "run.log")
    ...     _ = file.write_text("route=/a status=200 took=12ms\nroute=/b status=503 took=1ms\n")
    ...     records = read_table(file, column="took")
    >>> records.values, records.unit, records.failed, records.attributes["route"]
    (array([12.,  1.]), 'ms', array([False,  True]), array(['/a', '/b'], dtype=object))
    """
    reader = _reader(**locals(), wants_order=True, attributes=True)
    records = reader.records()
    return with_notes(records, _notes_on_lines(reader.findings))


def _notes_on_lines(findings: Findings) -> list[Note]:
    """Say what the command's account would."""
    left_out = {
        "Lines that do not match": findings.left_out["unmatched"],
        "Rows that are no requests": sum(findings.left_out[why] for why in NO_REQUESTS),
    }
    return [Note("skipped", f"{what} were left out: {n:,}.") for what, n in left_out.items() if n]


def _reader(
    path: Any, labels: Any, where: Any, failed_where: Any, minus: Any, **others: Any
) -> "FileReader":
    if find_spec("pyarrow") is None:
        raise ImportError(NEEDS_EXTRA)
    from tailfast._io.reader import FileReader

    options = Options(
        labels={} if labels is None else labels,
        where=_as_conditions(where, "where"),
        failed_where=_as_conditions(failed_where, "failed_where"),
        minus=() if minus is None else tuple(_as_files(minus, "minus")),
        **others,
    )
    return FileReader(_as_files(path, "path"), options)


def _as_conditions(where: Any, keyword: str) -> tuple[Condition, ...]:
    is_several = isinstance(where, Iterable) and not isinstance(where, str | Mapping)
    given = [] if where is None else list(where) if is_several else [where]
    if not all(isinstance(text, str) for text in given):
        raise TypeError(
            f"{keyword} must be a list of strings such as 'status=200', not {where!r:.60}"
        )
    return tuple(map(Condition.parse, given))


def _as_files(path: Any, keyword: str) -> list[str]:
    is_several = isinstance(path, Iterable) and not isinstance(path, str | bytes)
    files = list(path) if is_several and not hasattr(path, "read") else [path]
    for item in files:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(f"{keyword} must be a file's name or a list of names, not {item!r:.60}")
    return [os.path.expanduser(item) for item in files]
