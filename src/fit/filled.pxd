from survival cimport Survival


cdef bint is_filled_in(const Survival *s, Py_ssize_t first, Py_ssize_t cell) noexcept nogil
cdef double ramp_step(const Survival *s, Py_ssize_t first) noexcept nogil
