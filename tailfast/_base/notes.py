"""Remarks that go with a result."""

from typing import NamedTuple


class Note(NamedTuple):
    """Something that a reader of a result should know: a `code` for programs, and a `message`.

    Examples
    --------
    >>> import tailfast as tf
    >>> [note.code for note in tf.hill([1, 2, 2, 2, 2, 4, 8], k=5).notes]
    ['ties']
    """

    code: str
    message: str
