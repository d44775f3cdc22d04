import inspect
import re

import tailfast as tf
from tailfast._fit.notes import Rule
from tools import interface
from tools.promises import note_codes


def test_the_documented_codes_are_those_in_the_source():
    listed = re.findall(r"^- `([\w-]+)`: \S", inspect.getdoc(tf.Note), re.MULTILINE)
    assert "ties" in listed
    assert listed == note_codes(), "the docstring of Note lists each code once, in order"


def test_make_interface_lists_the_notes_of_a_fit(monkeypatch):
    source = interface.NOTES.read_text(encoding="utf-8")
    assert interface.with_notes_of_fit(source) == source, "run `make interface`"
    monkeypatch.setattr(interface, "RULES", [Rule("aaa", None, None, "A toy.")])
    assert "codes:\n\n    - `aaa`: A toy.\n    - `" in interface.with_notes_of_fit(source)
