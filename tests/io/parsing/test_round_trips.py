"""What is written is read back, in any spelling."""

import json
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailfast._io.parsing import notation
from tailfast._io.parsing.dates import in_both_orders
from tests.io.test_fuzz import WORDS, fuzz


@fuzz(200)
@given(text=st.lists(st.sampled_from(WORDS) | st.characters(), max_size=8).map("".join))
def test_a_cell_is_a_number_only_if_it_has_a_digit(text):
    cell = notation.tidy(text)
    for mark in ".,":
        for value in notation.as_number(cell, mark), notation.as_duration(cell, mark, "ms"):
            assert value is None or (any(map(str.isdecimal, cell)) and notation.is_amount(cell))


@fuzz(100)
@given(
    numbers=st.lists(st.decimals(-(10**12), 10**12, places=2), min_size=1, max_size=8),
    decimal=st.sampled_from(".,"),
    thousands=st.sampled_from(["", "other mark", " ", "\xa0", "\u202f", "'", "\u2019"]),
    minus=st.sampled_from("-\u2212"),
    form=st.sampled_from(["{};{}\n", "{}\t{}\r\n", '{},"{}"\n', "| {} | {} |\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_numbers_in_any_spelling_are_read_back(
    reader, numbers, decimal, thousands, minus, form, encoding
):
    group = ".,".replace(decimal, "") if thousands == "other mark" else thousands
    signs = str.maketrans({",": group, ".": decimal, "-": minus})
    lines = (form.format("a", f"{number:,f}".translate(signs)) for number in numbers)
    (batch,) = reader("".join([form.format("host", "ms"), *lines]).encode(encoding))
    assert batch.values.tolist() == list(map(float, numbers))


@fuzz(60)
@given(
    numbers=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    write=st.sampled_from(
        [
            lambda x: "".join(f"{v!r}\n" for v in x),
            lambda x: "".join(f"{v:+.17E}\n" for v in x),
            lambda x: "".join(json.dumps({"a": {"b": v}}) + "\n" for v in x),
            lambda x: "".join(json.dumps({"a": v}, indent=2) + "\n" for v in x),
            lambda x: json.dumps({"a": x}),
            json.dumps,
        ]
    ),
)
def test_any_float_is_read_back_exactly(reader, numbers, write):
    (batch,) = reader(write(numbers).encode(), decimal=".")
    assert batch.values.tolist() == numbers


SECONDS = {"h": 3600, "min": 60, "m": 60, "s": 1, "sec": 1}
SECONDS |= {"ms": Fraction(1, 10**3), "µs": Fraction(1, 10**6), "ns": Fraction(1, 10**9)}


@fuzz(100)
@given(
    terms=st.dictionaries(
        st.sampled_from(list(SECONDS)), st.decimals(0, 9999, places=2), min_size=1, max_size=3
    ),
    space=st.sampled_from(["", " "]),
    decimal=st.sampled_from(".,"),
    unit=st.sampled_from(["ns", "ms", "s", "h"]),
)
def test_durations_are_read_back(terms, space, decimal, unit):
    cell = space.join(f"{Decimal.copy_abs(number)}{space}{name}" for name, number in terms.items())
    exact = sum(Fraction(number) * SECONDS[name] for name, number in terms.items()) / SECONDS[unit]
    found = notation.as_duration(cell.replace(".", decimal), decimal, unit)
    assert found == pytest.approx(float(exact), rel=1e-15, abs=0)  # Four roundings at the most.


@fuzz(60)
@given(
    time=st.datetimes(datetime(1700, 1, 1), datetime(2200, 1, 1)),
    day=st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d/%b/%Y", "%B %d, %Y"]),
    clock=st.sampled_from([" %H:%M:%S.%f", "T%H:%M:%S.%fZ", " %H:%M:%S.%f +0000"]),
)
def test_times_are_read_back(time, day, clock):
    assert in_both_orders(time.strftime(day + clock)) == (time, time)
