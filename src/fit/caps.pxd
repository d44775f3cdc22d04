from survival cimport Survival


cdef struct TopGroup:  # Numbers of cells. At most one is not 0.
    Py_ssize_t codes, far, pile


cdef int find_top_group(const Survival *s, Py_ssize_t first, TopGroup *out) except -1 nogil
