# What forecast.pyx exports: the empirical quantile function, as a Python object.

from empirical cimport Empirical


cdef class EmpiricalCurve:
    cdef Empirical empirical
    cdef object owners
