from survival cimport Survival


cdef struct TopGroup:  # Numbers of cells. At most one is not 0.
    Py_ssize_t codes, far, pile
    double score  # The pile's log likelihood ratio.


cdef int find_top_group(
    const Survival *s, Py_ssize_t first, double least_score, TopGroup *out
) except -1 nogil
