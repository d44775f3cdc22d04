from observed cimport Observed


cdef class Evidence:
    cdef Observed observed
    cdef object owners
