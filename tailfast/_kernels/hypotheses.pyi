# The stub of src/fit/hypotheses.pyx, which only other kernels call.
