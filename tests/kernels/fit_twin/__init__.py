"""The slow twin of the kernel `estimate`, in NumPy. `estimate.py` joins its steps.

It calls the kernels that average models and find point masses and peaks, which have twins too.
"""
