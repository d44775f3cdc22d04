# Binary search in a rising array of counts or of doubles.

from libc.stdint cimport int64_t

ctypedef fused number:
    int64_t
    double


cdef inline Py_ssize_t first_reaching(
    const number *rising, Py_ssize_t low, Py_ssize_t high, double wanted
) noexcept nogil:
    """Return the first index from `low` whose number is at least `wanted`, or else `high`."""
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
