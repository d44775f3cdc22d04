import inspect
import re

import tailfast as tf
from tools.promises import note_codes


def test_the_documented_codes_are_those_in_the_source():
    listed = re.findall(r"^- `([\w-]+)`: \S", inspect.getdoc(tf.Note), re.MULTILINE)
    assert "ties" in listed
    assert listed == note_codes(), "the docstring of Note lists each code once, in order"
