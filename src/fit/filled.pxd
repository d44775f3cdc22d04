# What filled.pyx exports: the tests for top values that a tool made up.

from survival cimport SurvivalCurve


cdef bint is_filled_in(const SurvivalCurve *s, Py_ssize_t first, Py_ssize_t bin) noexcept nogil
cdef double ramp_step(const SurvivalCurve *s, Py_ssize_t first) noexcept nogil
