"""Hill's estimate and the updates of a sketch, for Cython, C and Numba, without the GIL.

Cython cimports `hill`, `sketch_add` and `sketch_update` from this module, and C includes
``tailfast/capi.h``. Here they are ctypes functions, which Numba can call.
"""

import ctypes
from pathlib import Path
from typing import Any

from tailfast._kernels import buffer_hill, inbox
from tailfast._summaries.sketch import Sketch, inbox_of

__all__ = ["get_include", "hill", "sketch_add", "sketch_handle", "sketch_update"]

# Where Cython, and our header, look for the functions of a module.
__pyx_capi__ = buffer_hill.__pyx_capi__ | inbox.__pyx_capi__


def sketch_handle(sketch: Sketch) -> int:
    """Return the number by which `sketch_add` and `sketch_update` know `sketch`.

    It is valid for as long as `sketch` lives, and in this process. It does not keep `sketch` alive.

    Parameters
    ----------
    sketch : Sketch
        Any sketch. Python may go on using it.

    Examples
    --------
    >>> import tailfast as tf
    >>> from tailfast import capi
    >>> sketch = tf.Sketch()
    >>> capi.sketch_add(capi.sketch_handle(sketch), 0.25), sketch.n
    (0, 1)
    """
    if not isinstance(sketch, Sketch):
        raise TypeError(f"sketch_handle takes a Sketch, not {type(sketch).__name__}")
    return inbox_of(sketch).handle


def get_include() -> str:
    """Return the folder in which compilers find ``tailfast/capi.h`` and ``tailfast/capi.pxd``.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tailfast import capi
    >>> Path(capi.get_include(), "tailfast", "capi.h").exists()
    True
    """
    return str(Path(__file__).parents[1])


def _function(name: str, *types: Any) -> Any:
    """Return an exported function, with these types of result and arguments."""
    text, pointer, thing = ctypes.c_char_p, ctypes.c_void_p, ctypes.py_object
    name_of = ctypes.PYFUNCTYPE(text, thing)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(pointer, thing, text)(("PyCapsule_GetPointer", ctypes.pythonapi))
    capsule = __pyx_capi__[name]
    return ctypes.CFUNCTYPE(*types)(address_of(capsule, name_of(capsule)))


_SIZE, _DOUBLE = ctypes.c_size_t, ctypes.c_double
hill = _function("hill", _DOUBLE, ctypes.POINTER(_DOUBLE), _SIZE, _SIZE)
sketch_add = _function("sketch_add", ctypes.c_int, _SIZE, _DOUBLE)
sketch_update = _function("sketch_update", ctypes.c_int, _SIZE, ctypes.POINTER(_DOUBLE), _SIZE)
