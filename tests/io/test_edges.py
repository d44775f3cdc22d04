"""`degrees` of files. networkx and SciPy write them, or give the expected degrees."""

import bz2
import gzip
import lzma
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import tailfast as tf
from tailfast._io.streams import text
from tests.networks import DIRECTIONS, EDGES, MULTIGRAPH, degrees_in

FRAME = pd.DataFrame(EDGES, columns=["source", "target"])
NODES = len(MULTIGRAPH)


def lines(form, label=str, edges=EDGES):
    return "".join(form.format(label(a), label(b)) + "\n" for a, b in edges)


def word(node):
    return chr(97 + node % 26) + "ë" + chr(97 + node // 26)


@pytest.fixture
def degrees(tmp_path):
    def of(content, direction="all", **options):
        (tmp_path / "edges").write_bytes(content.encode() if isinstance(content, str) else content)
        return tf.degrees(tmp_path / "edges", direction, **options).tolist()

    return of


TEXTS = {
    "spaces": lines("{} {}"),
    "aligned": lines("  {:>4} \t{:>4} "),
    "commas": lines("{},{}"),
    "commas and spaces": lines("{}, {}"),
    "decimal commas": lines("{} {} 0,5"),
    "some weights": lines("{} {}", edges=EDGES[::2]) + lines("{} {} 2.5", edges=EDGES[1::2]),
    "comments": "% made by hand\n\n" + lines("{} {} # seen\n# and\n"),
    "networkx": "\n".join(f"{a} {b} {{'w': 1, 'c': 'dark red'}}" for a, b in EDGES),
    "words": lines("{} {}", word),
    "names with spaces": lines("Ms {}\tMs {}", word),
    "quoted names": "From,To\n" + lines('"{}, Jr","{}, Jr"', word),
    "quoted between spaces": '"from" "to"\n' + lines('"Ms {}" "Ms {}"', word),
    "hashtags": "src;dst\n" + lines("#{};#{}", word),
    "numbered header": "gene1|gene2\n" + lines("{}|{}", word),
    "header by its weights": "who,whom,kg\n" + lines("{},{},3.5", word),
    "header by its digits": "who,whom\n" + lines("10.0.0.{},10.0.0.{}"),
    "titles": "Friends,\n\nwho,whom\n(id),(id)\n" + lines("{},{}"),
    "joined": "".join("who,whom\n" + lines("{},{}", edges=EDGES[at::2]) for at in (0, 1)),
    "pandas's index": FRAME.to_csv(),
    "floats in one column": FRAME.astype({"target": float}).to_csv(index=False),
    "exponents": "".join(f"{a:.3e} {b}\n" for a, b in EDGES),
    "notes of several lines": "from,to,note\n" + lines('{},{},"a\nb"'),
    "windows": lines("{}\t{}").replace("\n", "\r\n").encode("utf-16"),
    "snap": f"# Directed graph: g.txt\n# Nodes: {NODES} Edges: 400\n" + lines("{}\t{}"),
    "konect": f"% asym posweighted\n% 400 {NODES} {NODES}\n" + lines("{} {}  3 1300000000"),
    "gzip": gzip.compress(lines("{} {}").encode(), mtime=0),
    "bzip2": bz2.compress(lines("{} {}").encode()),
    "xz": lzma.compress(lines("{} {}").encode()),
    "parquet": FRAME[["target", "source"]].to_parquet(),
    "parquet of categories": FRAME.astype(str).astype("category").to_parquet(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_edges_count_as_in_a_multigraph(name, degrees, monkeypatch):
    assert degrees(TEXTS[name]) == degrees_in(MULTIGRAPH)
    monkeypatch.setattr(text, "CHUNK", 600)
    for direction in DIRECTIONS:
        assert degrees(TEXTS[name], direction) == degrees_in(MULTIGRAPH, direction)


def test_the_files_of_a_directory_are_one_network(tmp_path):
    FRAME[:100].to_csv(tmp_path / "part-1")
    FRAME[100:200].to_parquet(tmp_path / "part-2")
    FRAME[200:].reset_index(drop=True).to_feather(tmp_path / "part-3")
    assert tf.degrees(tmp_path).tolist() == degrees_in(MULTIGRAPH)
    (tmp_path / "part-4").write_text("% sym unweighted\n1 2\n")
    with pytest.raises(ValueError, match=r"part-4.*read it alone"):
        tf.degrees(tmp_path)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(
    "header",
    ["# Undirected graph: g\n# Nodes: {0} Edges: 400\n", "% sym unweighted\n% 400 {0} {0}\n"],
)
def test_an_undirected_network_has_one_degree_and_its_isolated_nodes(header, direction, degrees):
    content = header.format(NODES + 2) + lines("{} {}")
    assert degrees(content, direction) == [*degrees_in(nx.MultiGraph(EDGES)), 0, 0]


def test_the_sides_of_a_bipartite_network_number_their_own_nodes(degrees):
    content = "% bip unweighted\n% 3 3 2\n1 1\n1 2\n2 1\n"
    assert [degrees(content, d) for d in DIRECTIONS] == [[2, 2, 1, 1, 0], [2, 1], [2, 1, 0]]


def test_konect_may_count_or_remove_edges_in_a_third_column(degrees):
    assert degrees("% asym positive\n1 2 3\n1 3\n", "out") == [4, 0, 0]
    assert degrees("% sym dynamic\n1 2 +1 10\n1 3 +1 11\n1 2 -1 12\n") == [1, 1, 0]


@pytest.mark.parametrize("field", ["real", "pattern", "complex"])
@pytest.mark.parametrize(
    ("kind", "symmetry"),
    [(nx.DiGraph, "general"), (nx.Graph, "general"), (nx.Graph, "symmetric")],
)
def test_matrix_market_gives_the_degrees_of_its_graph(kind, symmetry, field, tmp_path):
    graph, path = kind(EDGES), tmp_path / "graph.mtx"
    graph.add_node("alone")
    matrix = nx.to_scipy_sparse_array(graph) * (0.5j if field == "complex" else 0.5)
    scipy.io.mmwrite(path, matrix, comment="A test.", field=field, symmetry=symmetry)
    assert tf.degrees(path).tolist() == degrees_in(graph)
    for direction in "in", "out":
        assert tf.degrees(path, direction).tolist() == degrees_in(graph.to_directed(), direction)


@pytest.mark.parametrize(
    "body",
    [
        "real skew-symmetric\n3 3 2\n2 1 -1.5\n3 1 2e0\n",
        "complex Hermitian\n3 3 3\n1 1 2 0\n2 1 0 1\n3 2 0 0\n",
        "real general\n%\n\n2 3 3\n1 1 0.0e+00\n1 2 0.01\n2 2 -4\n",
        "pattern symmetric\n4 4 2\n1 2\n2 1\n",
        "integer general\n2 2 0\n",
    ],
)
@pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")  # Old SciPy lacks that.
def test_matrix_market_agrees_with_scipy(body, degrees, tmp_path):
    for direction in DIRECTIONS:
        found = degrees("%%MatrixMarket matrix coordinate " + body, direction)
        matrix = sparse.csr_array(scipy.io.mmread(str(tmp_path / "edges")))
        assert found == tf.degrees(matrix, direction).tolist()


def test_header_and_delimiter_settle_what_the_content_cannot(degrees):
    assert degrees("a,b\nc,d\n") == [1, 1, 1, 1]
    assert degrees("a,b\nc,d\n", header=True) == [1, 1]
    assert degrees("from,to\nc,d\n", header=False) == [1, 1, 1, 1]
    assert degrees("a:b\nb:c\n", delimiter=":") == [2, 1, 1]
    with pytest.raises(TypeError, match="only to a file"):
        tf.degrees(EDGES, header=True)


def test_na_is_missing_among_numbers_and_a_label_among_words(degrees):
    with pytest.warns(UserWarning, match="skipped: 2"):
        assert degrees(lines("{},{}") + "NA,1\n7,\n") == degrees_in(MULTIGRAPH)
    assert degrees("NA,ZA\nNA,BW\n") == [2, 1, 1]


def test_a_file_that_is_cut_short_gets_a_warning_and_no_isolated_nodes(degrees):
    with pytest.warns(UserWarning, match="states 9 edges, but lists 2"):
        assert degrees("# Nodes: 8 Edges: 9\n1 2\n1 3\n") == [2, 1, 1]


def test_edges_in_both_directions_get_a_warning(degrees):
    graph = nx.barabasi_albert_graph(50, 2, seed=0)
    content = lines("{} {}", edges=graph.to_directed().edges)
    with pytest.warns(UserWarning, match="direction='out' counts it once"):
        degrees(content)
    assert degrees(content, "out") == degrees_in(graph)


MATRIX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("# only this\n", "empty"),
        ("1\n2\n", "line 1 has 1 cell, but an edge needs two"),
        ("a b\nb c\nNew York c\n", "line 3 has 3 cells"),
        ('a,b\nb,c\n"c,d\n', "line 3 has an unmatched quote"),
        ("\n".join(nx.generate_adjlist(nx.star_graph(9))), "cell"),
        ("0 1 0 0 1\n" * 5, "adjacency matrix"),
        ("\n".join(nx.generate_gml(nx.path_graph(3))), "GML"),
        ("\n".join(nx.generate_graphml(nx.path_graph(3))), "GraphML"),
        ("\n".join(nx.generate_pajek(nx.path_graph(3))), "Pajek"),
        ("c made up\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("Title\n% bip unweighted\n1 1\n", "above its banner"),
        ("\ufeff\nRéseau\t2024\n\n% sym positive\n1 2 3\n", "above its banner.* line 4"),
        ("Title\n% bip unweighted\n1 1\n".encode("utf-16"), "above its banner"),
        ("Title\n# Undirected graph: a.txt\n1 2\n", "above its banner"),
        ("Title\n" + MATRIX + "2 2 1\n1 2\n", "above its banner"),
        ("% sym positive\n1 2 0.5\n", "line 2.*counts edges"),
        ("% sym dynamic\n1 2 -1\n", "more edges are removed"),
        ("# Nodes: 99999999999 Edges: 1\n1 2\n", r"at most 2\*\*30 nodes"),
        (MATRIX + "3 3 2\n1 2\n", "states 2 entries, but has 1"),
        (MATRIX + "3 3 2\n1 2\n\n0 1\n", "line 5: '0' is not an index from 1 to 3"),
        (MATRIX + "1 2\n", "numbers of rows, columns and entries"),
        (MATRIX.replace("general", "symmetric") + "2 3 0\n", "square"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "dense"),
        (TEXTS["gzip"][:-20], "cut short"),
        (FRAME[["source"]].to_parquet(), "two columns"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_no_list_of_edges_is_refused(content, words, degrees):
    with pytest.raises(ValueError, match=words):
        degrees(content)


def test_a_damaged_file_gives_degrees_or_a_value_error(degrees):
    rng, read = np.random.default_rng(0), 0
    names = "networkx", "quoted names", "titles", "konect", "parquet"
    files = [*(TEXTS[name] for name in names), MATRIX + "90 90 400\n" + lines("{} {}")]
    for content in files * 50:
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for at in rng.integers(0, rng.choice([60, len(data)]), 2):
            data[at] = rng.choice(list(b'\0\n\t ",#%-9e\xff'))
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                read += min(degrees(bytes(data))) >= 0
        except ValueError:
            continue
    assert read > 50
