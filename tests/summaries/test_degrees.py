"""`degrees` of graphs, matrices and edges in memory. networkx gives the expected ones."""

import dask.array as da
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import tailfast as tf
from tests.data.test_engines import FRAMES
from tests.networks import DIRECTIONS, EDGES, MULTIGRAPH, degrees_in
from tests.support import codes, covers

ARRAY = np.array(EDGES)
FORMS = {
    "array": lambda: ARRAY,
    "array of floats with weights": lambda: np.c_[ARRAY, np.full(len(EDGES), 0.5)],
    "array of text": lambda: ARRAY.astype(str),
    "two rows": lambda: ARRAY.T,
    "two arrays": lambda: (ARRAY[:, 0], ARRAY[:, 1]),
    "dask array": lambda: da.from_array(ARRAY, (100, 2)),
    "records": lambda: np.rec.fromarrays(ARRAY.T),
    "pairs": lambda: EDGES,
    "lists": ARRAY.tolist,
    "generator": lambda: (edge for edge in EDGES),
    "labels of several types": lambda: [
        tuple((n, "x") if n % 3 else str(n) if n % 2 else n for n in edge) for edge in EDGES
    ],
    "dicts": lambda: [{"to": b, "from": a} for a, b in EDGES],
    "view": lambda: MULTIGRAPH.edges,
    "view with data": lambda: MULTIGRAPH.edges(data=True),
    "list with data": lambda: list(MULTIGRAPH.edges(data=True)),
    "networkx": lambda: MULTIGRAPH,
    "named ends": lambda: pd.DataFrame({"id": 0, "Target": ARRAY[:, 1], "Source": ARRAY[:, 0]}),
    "numbered columns": lambda: pd.DataFrame(ARRAY),
}


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("form", FORMS)
def test_edges_count_as_in_a_multigraph(form, direction):
    found = tf.degrees(FORMS[form](), direction)
    assert (found.tolist(), found.dtype) == (degrees_in(MULTIGRAPH, direction), np.int64)


@pytest.mark.parametrize("engine", FRAMES)
def test_every_engine_gives_them(engine):
    edges = np.random.default_rng(0).zipf(1.7, (2, 71_000)) % 5000
    table = pa.table({"a": edges[0].astype(str), "b": edges[1].astype(str), "w": edges[0]})
    nodes, ends = np.unique(edges, return_inverse=True)
    expected = np.bincount(ends.reshape(2, -1)[1], minlength=nodes.size)
    assert tf.degrees(FRAMES[engine](table), "in").tolist() == sorted(expected, reverse=True)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_igraph_agrees_with_networkx_and_isolated_nodes_count(kind, direction):
    graph = kind(EDGES)
    graph.add_node("alone")
    expected = degrees_in(graph, direction)
    assert expected[-1] == 0
    assert tf.degrees(graph, direction).tolist() == expected
    assert tf.degrees(igraph.Graph.from_networkx(graph), direction).tolist() == expected


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_sparse_matrix_is_undirected_if_its_pattern_is_symmetric(kind, layout):
    graph = kind(EDGES)
    graph.add_node("alone")
    matrix = nx.to_scipy_sparse_array(graph).astype(float)
    matrix.data = np.random.default_rng(0).normal(size=matrix.nnz)
    for made in matrix.asformat(layout), sparse.csr_matrix(matrix).asformat(layout):
        assert tf.degrees(made).tolist() == degrees_in(graph)
        for direction in "in", "out":
            expected = degrees_in(graph.to_directed(), direction)
            assert tf.degrees(made, direction).tolist() == expected


def test_a_matrix_has_one_edge_for_each_nonzero_entry_and_is_not_changed():
    matrix = sparse.csr_array(([1, 1, 0, 2, -2], [1, 1, 2, 0, 0], [0, 3, 5, 5]), (3, 3))
    assert (tf.degrees(matrix).tolist(), matrix.nnz) == ([1, 1, 0], 5)


def test_a_matrix_that_is_not_square_is_bipartite():
    matrix = sparse.csr_array([[1, 1, 1], [1, 0, 0]])
    assert tf.degrees(matrix).tolist() == degrees_in(nx.bipartite.from_biadjacency_matrix(matrix))
    assert [tf.degrees(matrix, side).tolist() for side in ("out", "in")] == [[3, 1], [2, 1, 1]]


@pytest.mark.parametrize("graph", [[], nx.Graph(), np.empty((0, 2)), {"a": [], "b": []}], ids=type)
def test_no_nodes_give_no_degrees(graph):
    assert tf.degrees(graph).size == 0


@pytest.mark.parametrize(
    ("graph", "error", "words"),
    [
        (np.eye(5), ValueError, "csr_array"),
        (np.eye(3).tolist(), ValueError, "csr_array"),
        (nx.to_pandas_adjacency(nx.path_graph(4)), ValueError, "csr_array"),
        (nx.to_dict_of_lists(nx.cycle_graph(4)), ValueError, "networkx.Graph"),
        (np.arange(5), ValueError, r"shape \(m, 2\)"),
        ([1, 2, 3], TypeError, "not a sequence of int"),
        (["ab", "cd"], TypeError, "not a sequence of str"),
        ([(1, 2), (3,)], ValueError, r"one is \(3,\)"),
        ([(1, 2), (3, None)], ValueError, "lacks its source or its target"),
        (np.array([[1, 2], [np.nan, 3]]), ValueError, "lacks its source or its target"),
        ({"a": [1, 2], "b": [3]}, ValueError, "2 sources but 1 targets"),
        ({"a": [1, 2]}, ValueError, "two columns"),
        (MULTIGRAPH.degree, TypeError, "the graph itself"),
        (7, TypeError, "not int"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_not_a_list_of_edges_is_refused(graph, error, words):
    with pytest.raises(error, match=words):
        tf.degrees(graph)


def test_an_unknown_direction_is_refused():
    with pytest.raises(ValueError, match="'all', 'in', 'out'"):
        tf.degrees(EDGES, "both")


GRAPH = nx.barabasi_albert_graph(200, 3, seed=0)
NOT_SAMPLES = [
    *(GRAPH, GRAPH.degree, GRAPH.nodes, GRAPH.edges, list(GRAPH.degree), dict(GRAPH.degree)),
    *(igraph.Graph.Ring(50), nx.to_scipy_sparse_array(GRAPH), sparse.dok_matrix(np.eye(9))),
]
METHODS = [
    tf.fit,
    tf.ks_fit,
    tf.survey,
    tf.bootstrap,
    tf.Tail,
    tf.plot.survival,
    lambda x: tf.hill(x, 10),
    lambda x: tf.Sketch().update(x),
    lambda x: tf.compare(x, x),
    lambda x: tf.fit_groups(x, by=np.zeros(200)),
]


@pytest.mark.parametrize("x", NOT_SAMPLES, ids=lambda x: type(x).__name__)
def test_no_method_takes_a_graph_for_a_sample(x):
    for method in METHODS:
        with pytest.raises((TypeError, ValueError), match=r"tf\.degrees"):
            method(x)


def test_preferential_attachment_has_alpha_2_and_no_bursts():
    result = tf.fit(tf.degrees(nx.barabasi_albert_graph(20_000, 3, seed=0)))
    assert covers(result, 2)
    assert "dependent" not in codes(result)
