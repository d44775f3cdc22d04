# The stub of src/fit/filled.pyx, which only other kernels call.
