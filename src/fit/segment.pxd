cdef struct Segment:  # SEGMENT in segments.pyx. The first two are measured at its middle.
    double log_share  # log(rank / n)
    double descent  # -log(level / the highest edge)
    double log_slope
    double variance  # Of the log slope.
