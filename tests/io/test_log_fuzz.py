"""Any log gives a sample or a ValueError that says why, and what is written is read back."""

import json
import re

import pyarrow as pa
import pyarrow.compute as pc
from hypothesis import given, reject
from hypothesis import strategies as st

from tailfast._io.arrow.cells import texts
from tailfast._io.conditions import Condition
from tailfast._io.formats.logs.pairs import Pair
from tailfast._io.formats.logs.patterns import Pattern
from tests.io.formats.test_log_lines import LOGFMT, PROSE
from tests.io.rows.test_failures import CASES
from tests.io.rows.test_grouping import FORMS
from tests.io.rows.test_requests import CART, HEADER, VISIT
from tests.io.test_fuzz import any_options, fuzz, mutations, parts, read_or_refuse, tracing
from tests.io.tool_files import AB_REPORT, FILES, LOCUST_REPORT, LOCUST_TABLE
from tests.io.tools.test_benchmarks import CYCLICTEST, jmh

__all__ = ["parts", "tracing"]  # Fixtures.

TEXTS = {name: file.text() for name, file in FILES.items()}
TEXTS |= {"ab": AB_REPORT, "locust csv": LOCUST_TABLE, "locust text": LOCUST_REPORT}
TEXTS |= {"logfmt": LOGFMT, "prose": PROSE}
TEXTS |= {"cyclictest": CYCLICTEST, "jmeter parts": HEADER + "".join(VISIT + CART)}
TEXTS |= {"jmh": json.dumps([jmh(rawData=[[1, 2]]), jmh("b", rawDataHistogram=[[[[1, 2]]]])])}
TEXTS |= {name: make(good + bad) for name, (make, good, bad) in CASES.items() if name not in TEXTS}
TIMED = [
    FORMS[form].replace("build", "id").replace("7", "x").replace("8", "y")
    for form in ["csv", "log"]
]
log_options = st.fixed_dictionaries(
    {},
    optional={
        "column": st.sampled_from(["took", "bytes", "time", "duration", "-1", "7", "0", "-999"]),
        "by": st.tuples(st.sampled_from(["path", "status", "name", "duration"])),
        "time": st.sampled_from(["time", "status"]),
        "needs_seconds": st.booleans(),
        "where": st.sampled_from(["status=200", "duration>1ms", "time>2025-01-01", "name<3"]).map(
            lambda text: (Condition.parse(text),)
        ),
        "unit": st.just("us"),
    },
)


@fuzz(50)
@given(name=st.sampled_from(list(TEXTS)), data=st.data())
def test_a_changed_log_is_read_or_refused(parts, name, data):
    options = data.draw(st.one_of(st.just({}), log_options, any_options))
    read_or_refuse(parts, data.draw(mutations(TEXTS[name].encode())), options)


@fuzz(40)
@given(content=st.sampled_from([*TEXTS.values(), *TIMED]).map(str.encode).flatmap(mutations))
def test_asking_for_the_order_and_all_attributes_changes_no_value(parts, content):
    more = {"wants_order": True, "attributes": True}
    plain, ordered = (read_or_refuse(parts, content, options) for options in ({}, more))
    assert [list(getattr(part, "values", ())) for part in plain] == [
        list(getattr(part, "values", ())) for part in ordered
    ]


PIECES = [*"()[]|*+?.^$\\ ", "(?P<a>", "(?<b>", "(?:", "(?i)", r"\d+", r"\S+", r"\Q", r"\E", " in "]
PIECES += ["[[:digit:]]", "{2}", "{9999}", r"\C", "é", "\0", "\ud800", "ms", r"(\d+)"]


@fuzz(40)
@given(pattern=st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_any_pattern_is_run_or_refused(parts, pattern):
    read_or_refuse(parts, (PROSE + "é 3\n").encode(), {"pattern": pattern})


MATCHES = {r"(\d)": "1", r"(?P<a>\d)": "2", r"\(": "(", "[(]": "(", "[])(]": ")", "(?:x)": "x"}


@fuzz(30)
@given(pieces=st.lists(st.sampled_from(list(MATCHES))))
def test_groups_are_those_of_pythons_re(pieces):
    expression = "".join(piece.replace("<a>", f"<a{i}>") for i, piece in enumerate(pieces))
    line = "".join(map(MATCHES.get, pieces))
    pattern = Pattern(expression)
    _, cells = pattern.extract(texts([line]), pattern.names)
    assert tuple(own[0].as_py() for own in cells.values()) == re.match(expression, line).groups()


SIGNS = [*"ab |*?^$", r"\b", r"\|", "[|^(]", "(?:a|b)", "(?i)", r"\Q\E", "{2}", r"\.", "(?:^|1)"]
SIGNS += [".*", ".*", ".*?", ".+", ".*ab", ".*?aa", ".*? ", "(?P<>.*)", r"(?P<>\w+)", r"(?P<>\d)"]


@fuzz(100)
@given(
    pieces=st.lists(st.sampled_from(SIGNS), max_size=6),
    lines=st.lists(
        st.lists(st.sampled_from([*"aA 1.é", "ab", "aa"]), max_size=9).map("".join),
        min_size=1,
        max_size=6,
    ),
    place=st.integers(0, 6),
)
def test_cutting_the_lines_finds_what_a_search_does(pieces, lines, place):
    pieces.insert(place, r"(?P<>\S?)")
    expression = "".join(piece.replace("<>", f"<x{i}>") for i, piece in enumerate(pieces))
    try:
        expected = pc.extract_regex(texts(lines), expression)
    except pa.ArrowInvalid:
        reject()
    pattern = Pattern(expression)
    found, cells = pattern.extract(texts(lines), pattern.names)
    assert found.tolist() == expected.is_valid().to_pylist()
    assert list(cells.values()) == expected.flatten()


@fuzz(70)
@given(
    line=st.lists(
        st.sampled_from([*' ",;.)]|=\\1µ', "k=", " k=", "a=", " a=", "12.500", "ms", " s"])
    ),
    sign=st.sampled_from("=:"),
)
def test_a_value_does_not_depend_on_the_other_lines(line, sign):
    """Those decide which of three expressions is run."""
    pair, text = Pair("k", sign), "".join(line).replace("k=", f"k{sign}")
    others = [[], [f'k{sign}"a b"'], [f'm="a k{sign}1"']] if text.count('"') % 2 == 0 else [[]]
    found = [pair.extract(texts([text, *more]), ["k"])[1]["k"][0].as_py() for more in others]
    assert found == found[:1] * len(found)
    assert found[0] == pair._searched(texts([text]))[1][0].as_py()
