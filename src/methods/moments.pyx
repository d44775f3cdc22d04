"""The moment estimator at every k, from running sums of the log-spacings."""

from libc.math cimport NAN
from logs cimport BATCH

from tailfast._kernels.dispatch cimport active


def moment_estimates(const double[::1] top, double[::1] out):
    """Write xi at each k for positive, descending `top`: NaN while its first k are all equal."""
    if out.shape[0] != max(top.shape[0] - 1, 0):
        raise ValueError("out needs one slot for each adjacent pair")
    cdef Py_ssize_t i, start = 0, size
    cdef double inverse, mean = 0, total = 0, spread = 0
    with nogil:
        while start < out.shape[0]:
            size = min(<Py_ssize_t>BATCH, out.shape[0] - start)
            active.log_ratios(&top[start], size, &out[start])
            for i in range(start, start + size):
                inverse = 1.0 / (i + 1)
                # Welford's update: the new value lies the last mean excess below the others' mean.
                spread += total * mean * inverse
                total += (i + 1) * out[i]
                mean = total * inverse
                out[i] = mean + 0.5 - 0.5 * total * mean / spread if spread > 0 else NAN
            start += size
