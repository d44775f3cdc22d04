cdef void *resized(void *memory, size_t size) except NULL nogil:
    """Allocate or reallocate. On failure, `memory` is still the caller's."""
    memory = realloc(memory, max(size, <size_t>1))
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


@cython.final
@cython.internal
cdef class Numbers:
    """The memory of a contiguous array of float64, float32 or int64, for as long as this lives."""

    cdef const double[::1] doubles
    cdef const float[::1] floats
    cdef const int64_t[::1] ints
    cdef tf_numbers numbers
    cdef size_t size

    def __cinit__(self, array):
        if array.dtype.char == "d":
            self.doubles = array
            self.size, self.numbers.type = self.doubles.shape[0], TF_FLOAT64
            self.numbers.start = &self.doubles[0] if self.size else NULL
        elif array.dtype.char == "f":
            self.floats = array
            self.size, self.numbers.type = self.floats.shape[0], TF_FLOAT32
            self.numbers.start = &self.floats[0] if self.size else NULL
        else:
            self.ints = array
            self.size, self.numbers.type = self.ints.shape[0], TF_INT64
            self.numbers.start = &self.ints[0] if self.size else NULL
