from survival cimport Survival


cdef struct Strays:  # The class of that name in tailfast/_fit/estimate.py has the meanings.
    Py_ssize_t codes, cells
    double pile_level
    bint is_filled


cdef int strays_of(const Survival *survival, Strays *out) except -1 nogil
