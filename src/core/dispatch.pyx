"""Choose at run time the SIMD kernels of src/simd that suit this processor."""

from simd cimport tf_supported

active = tf_supported(0)


def supported_instruction_sets():
    """Name the versions that this processor can run, fastest first."""
    names = []
    while tf_supported(len(names)) != NULL:
        names.append(tf_supported(len(names)).name.decode())
    return names


def instruction_set():
    """Name the version in use."""
    return active.name.decode()


def use_instruction_set(name):
    """Switch to one of the supported versions."""
    global active
    active = tf_supported(supported_instruction_sets().index(name))
