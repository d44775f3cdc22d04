"""Count rows in a contingency table of two attributes and a class."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t


def cross_count(
    const int32_t[::1] firsts, const int32_t[::1] seconds, const uint8_t[::1] classes,
    int64_t[:, :, ::1] table,
):
    """Add each row to its cell. A code or class past the end of its axis counts as the last."""
    if not firsts.shape[0] == seconds.shape[0] == classes.shape[0]:
        raise ValueError("the codes and the classes differ in length")
    if not (table.shape[0] and table.shape[1] and table.shape[2]):
        raise ValueError("the table has no cells")
    cdef size_t height = table.shape[0], width = table.shape[1], depth = table.shape[2]
    cdef size_t first, second, own
    cdef int64_t *cells = &table[0, 0, 0]
    cdef Py_ssize_t i
    with nogil:
        for i in range(classes.shape[0]):
            first, second, own = <uint32_t>firsts[i], <uint32_t>seconds[i], classes[i]
            first, second = min(first, height - 1), min(second, width - 1)
            cells[(first * width + second) * depth + min(own, depth - 1)] += 1
