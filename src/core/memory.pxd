# Allocation that raises MemoryError, and typed pointers into the caller's arrays.

from libc.stdint cimport int64_t
from libc.stdlib cimport realloc
from simd cimport TF_FLOAT32, TF_FLOAT64, TF_INT64, tf_numbers


cdef struct Column:
    tf_numbers numbers
    size_t size


cdef inline void *resized(void *memory, size_t size) except NULL nogil:
    """Allocate or reallocate. On failure, `memory` is still the caller's."""
    memory = realloc(memory, max(size, <size_t>1))
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


cdef inline Column column_of(array) except *:
    """Point into a contiguous array of float64, float32 or int64, which the caller keeps alive."""
    cdef const double[::1] doubles
    cdef const float[::1] floats
    cdef const int64_t[::1] ints
    cdef Column column
    if array.dtype.char == "d":
        doubles = array
        column.size, column.numbers.type = doubles.shape[0], TF_FLOAT64
        column.numbers.start = &doubles[0] if column.size else NULL
    elif array.dtype.char == "f":
        floats = array
        column.size, column.numbers.type = floats.shape[0], TF_FLOAT32
        column.numbers.start = &floats[0] if column.size else NULL
    else:
        ints = array
        column.size, column.numbers.type = ints.shape[0], TF_INT64
        column.numbers.start = &ints[0] if column.size else NULL
    return column
