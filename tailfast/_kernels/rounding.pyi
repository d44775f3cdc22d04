# The stub of src/fit/rounding.pyx, which only other kernels call.
