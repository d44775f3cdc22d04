"""Assign integer times to panes: the spans between the starts and ends of sliding windows."""

from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint64_t


def find_panes(const int64_t[::1] times, int64_t step, int64_t remainder, int64_t[::1] panes):
    """Write 2i for a time in the first `remainder` of step i, and 2i + 1 for one in the rest.

    Returns the earliest and the latest time. The panes mean nothing unless those lie a step within
    64 bits, and within 2**61 steps of zero.
    """
    if not 0 <= remainder < step or times.shape[0] != panes.shape[0]:
        raise ValueError("remainder must lie within a step, and there must be a pane for each time")
    cdef int64_t earliest = INT64_MAX, latest = INT64_MIN
    cdef int64_t time, steps, into, pane = 0
    cdef uint64_t start = 0, length = 0  # Of the last pane. They may wrap around.
    cdef Py_ssize_t i
    with nogil:
        for i in range(times.shape[0]):
            time = times[i]
            earliest, latest = min(earliest, time), max(latest, time)
            if <uint64_t>time - start >= length:  # Times in order seldom divide.
                steps, into = time // step, time % step
                steps, into = steps - (into < 0), into + step * (into < 0)
                pane = <int64_t>(2 * <uint64_t>steps + (into >= remainder))
                start = <uint64_t>time - into + remainder * (into >= remainder)
                length = step - remainder if into >= remainder else remainder
            panes[i] = pane
    return earliest, latest
