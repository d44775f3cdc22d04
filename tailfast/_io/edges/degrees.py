"""`degrees`: the degree sequence of a network in any form."""

import os
import warnings
from importlib.util import find_spec
from typing import get_args

from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.threads import thread_count
from tailfast._base.types import Data, Ints
from tailfast._io.options import Options
from tailfast._io.read import NEEDS_EXTRA
from tailfast._summaries.degrees import Direction
from tailfast._summaries.graphs import degrees_of


@lists_keywords
def degrees(
    graph: Data,
    direction: Direction = "all",
    *,
    header: bool | None = None,
    delimiter: str | None = None,
    workers: int = 1,
) -> Ints:
    """Return the degree of every node of a network, as a sample for `fit`.

    Edges count as in networkx's multigraphs: a repeated edge counts each time, a loop adds 2 (1 in
    and 1 out), and weights are ignored. They are read once, in memory that follows the nodes.

    Parameters
    ----------
    graph : graph, sparse matrix, edges or path
        A graph of networkx or igraph. A sparse matrix, whose nonzero entries are the edges: it is
        undirected if their pattern is symmetric, and bipartite if it is not square. Edges, as an
        array, a list of pairs, or any frame that `fit_groups` takes: their ends are the columns
        named as ``source`` and ``target`` are, or else the first two. Or a file of edges: SNAP,
        KONECT, Matrix Market, CSV, Parquet or Arrow. Files need the ``cli`` extra.
    direction : {"all", "in", "out"}, optional
        Which edges of a directed graph to count. Of a bipartite matrix or file, "out" gives the
        nodes of the rows or of the first column, and "in" the others.
    header, delimiter : optional
        As for `read`, if a file is ambiguous.
    workers : int, optional
        Threads that share the pass over edges; -1 for all.

    Returns
    -------
    numpy.ndarray
        The degrees as int64, in descending order. Isolated nodes have 0, where they are known.

    Warns
    -----
    UserWarning
        If a file seems cut short, has rows that lack an end, or seems to list each edge twice.

    Examples
    --------
    >>> import tailfast as tf
    >>> edges = [("a", "b"), ("a", "c"), ("a", "a")]
    >>> tf.degrees(edges).tolist(), tf.degrees(edges, "out").tolist()
    ([4, 1, 1], [3, 0, 0])
    """
    check_choice("direction", direction, get_args(Direction))
    threads = thread_count(workers)
    if not isinstance(graph, str | os.PathLike):
        if header is not None or delimiter is not None:
            raise TypeError("header and delimiter apply only to a file")
        return degrees_of(graph, direction, threads)
    if find_spec("pyarrow") is None:
        raise ImportError(NEEDS_EXTRA)
    from tailfast._io.edges.files import read_degrees

    options = Options(header=header, delimiter=delimiter)
    found, findings = read_degrees([os.path.expanduser(graph)], direction, options, threads)
    for note in findings.notes:
        warnings.warn(note.message, stacklevel=3)
    return found
