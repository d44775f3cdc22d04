# Read a ragged array: rows of any lengths in one buffer, as tailfast._summaries.ragged holds them.

from libc.stdint cimport int64_t


cdef struct Ragged:
    const double *values
    const int64_t *starts
    const int64_t *sizes
    Py_ssize_t row_count, value_count


cdef inline Ragged ragged_of(rows, int64_t shortest) except *:
    """Point into `rows`, which the caller keeps alive. Each must have the `shortest` length."""
    cdef const double[::1] values = rows.values
    cdef const int64_t[::1] starts = rows.starts, sizes = rows.sizes
    cdef Py_ssize_t row, row_count = starts.shape[0], value_count = values.shape[0]
    if sizes.shape[0] != row_count:
        raise ValueError("starts and sizes differ in length")
    for row in range(row_count):
        if not (0 <= starts[row] and shortest <= sizes[row] <= value_count - starts[row]):
            raise ValueError(f"each row must lie within the values, and have at least {shortest}")
    cdef Ragged held = Ragged(NULL, NULL, NULL, row_count, value_count)
    if value_count:
        held.values = &values[0]
    if row_count:
        held.starts, held.sizes = &starts[0], &sizes[0]
    return held
