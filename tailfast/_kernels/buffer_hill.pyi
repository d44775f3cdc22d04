# The stub of src/methods/buffer_hill.pyx, which says what each does.

__pyx_capi__: dict[str, object]
