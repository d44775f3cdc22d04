from survival cimport Survival


cdef struct Strays:  # The class of that name in tailfast/_fit/estimate.py has the meanings.
    Py_ssize_t codes, cells
    double pile_level
    bint is_filled


cdef struct Suspects:  # Strays, with and without a pile that is in doubt.
    Strays sure, possible
    double weight  # Of the latter. It is 0 if there is no doubt.


cdef int strays_of(const Survival *survival, Suspects *out) except -1 nogil
