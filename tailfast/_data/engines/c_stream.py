"""Open any stream of Arrow's C interface as record batches.

pyarrow reads a table's stream a batch at a time, but a single column's only whole. And a stream
can be taken only once, so its type is read first, through the interface's own struct.
"""

import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa

_Fill = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
_Schema = ctypes.c_int64 * 9  # Room for an ArrowSchema.
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_capsule_of = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))
_SCHEMA, _ARRAY = b"arrow_schema", b"arrow_array"  # A capsule keeps a pointer to its name.


class _Stream(ctypes.Structure):
    _fields_ = (
        ("get_schema", _Fill),
        ("get_next", _Fill),
        ("get_last_error", ctypes.CFUNCTYPE(ctypes.c_char_p, ctypes.c_void_p)),
        ("release", ctypes.c_void_p),
        ("private_data", ctypes.c_void_p),
    )


class _Array(ctypes.Structure):
    _fields_ = (
        ("sizes", ctypes.c_int64 * 5),
        ("pointers", ctypes.c_void_p * 3),
        ("release", ctypes.c_void_p),  # Null at the end of the stream.
        ("private_data", ctypes.c_void_p),
    )


class _Filled(NamedTuple):
    """A record that a producer has filled. pyarrow moves its contents out."""

    record: Any
    field: Any = None  # If the record is an array.

    def __arrow_c_schema__(self) -> object:
        return _capsule_of(ctypes.addressof(self.record), _SCHEMA, None)

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        array = _capsule_of(ctypes.addressof(self.record), _ARRAY, None)
        return self.field.__arrow_c_schema__(), array


class _Taken(NamedTuple):
    """A stream that has been taken from its producer. The capsule releases it."""

    capsule: object

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.capsule

    def fill(self, callback: str, record: Any) -> Any:
        """Let the producer fill `record`, and return it."""
        address = _pointer_in(self.capsule, b"arrow_array_stream")
        stream = _Stream.from_address(address)
        if not stream.release:
            raise ValueError("this Arrow stream has been read already")
        if code := getattr(stream, callback)(address, ctypes.addressof(record)):
            message = stream.get_last_error(address) or b"the Arrow stream failed"
            raise OSError(code, message.decode(errors="replace"))
        return record


def reader_of(producer: Any) -> Any:
    """Return a `RecordBatchReader`. The stream of a single column gives batches of one."""
    stream = _Taken(producer.__arrow_c_stream__())
    field = pa.field(_Filled(stream.fill("get_schema", _Schema())))
    if pa.types.is_struct(field.type):
        return pa.RecordBatchReader.from_stream(stream)
    schema = pa.schema([field])
    return pa.RecordBatchReader.from_batches(schema, _batches(stream, schema))


def _batches(stream: _Taken, schema: Any) -> Iterator[Any]:
    while (record := stream.fill("get_next", _Array())).release:
        yield pa.record_batch([pa.array(_Filled(record, schema.field(0)))], schema=schema)
