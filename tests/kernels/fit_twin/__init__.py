"""The slow twin of the kernel `estimate`, in NumPy. `estimate.py` joins its steps.

It calls the kernels that score segments and find piles and clusters, which have twins of their own.
"""
