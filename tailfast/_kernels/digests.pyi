# The stub of src/core/digests.pyx, which only other kernels call.
