# Cut an array into strips: four distant runs of values, which a pass reads in turn.

from simd cimport TF_ROWS, TF_RUN, tf_numbers, tf_skip, tf_strip


cdef inline tf_strip strip_at(tf_numbers numbers, size_t n, size_t column) noexcept nogil:
    cdef size_t stride = n // TF_ROWS
    return tf_strip(tf_skip(numbers, column), min(<size_t>TF_RUN, stride - column), stride)
