"""Count rows in a contingency table of two attributes and a class."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

ctypedef fused First:
    uint8_t
    int32_t

ctypedef fused Second:
    uint8_t
    int32_t


def cross_count(
    const First[::1] firsts, const Second[::1] seconds, const uint8_t[::1] classes,
    int64_t[:, :, ::1] table,
):
    """Add each row to its cell, unless its first code is past the end of the table.

    The second codes must fit their axis, or are ignored if it has one cell. So must the classes
    fit theirs: a test of each would double the time, and nothing is written outside the table.
    """
    if not firsts.shape[0] == seconds.shape[0] == classes.shape[0]:
        raise ValueError("the codes and the classes differ in length")
    cdef size_t stride = table.shape[1] * table.shape[2], size = table.shape[0] * stride
    if not size:
        raise ValueError("the table has no cells")
    cdef size_t step = table.shape[2] if table.shape[1] > 1 else 0
    cdef size_t place
    cdef int64_t *cells = &table[0, 0, 0]
    cdef Py_ssize_t i
    with nogil:
        for i in range(classes.shape[0]):
            place = <uint32_t>firsts[i] * stride + <uint32_t>seconds[i] * step + classes[i]
            if place < size:
                cells[place] += 1
