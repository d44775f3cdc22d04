# The stub of src/fit/outliers.pyx, which only other kernels call.
