/* tailfast's functions for C and C++. The manual's page "Calling from compiled code" describes them.
   There is nothing to link: each file that uses them first calls tailfast_import. */
#ifndef TAILFAST_CAPI_H
#define TAILFAST_CAPI_H

#include <Python.h>

/* Hill's alpha from the top k of n values, or NaN if there is none. */
static double (*tailfast_hill)(const double *values, size_t n, size_t k);

/* Add all the values to the sketch of this handle and return 0, or add none and return -1. */
static int (*tailfast_sketch_add)(size_t handle, double value);
static int (*tailfast_sketch_update)(size_t handle, const double *values, size_t n);

/* Set the pointers above and return 0, or set an exception and return -1. It needs the GIL. */
static inline int tailfast_import(void)
{
    const struct {
        const char *name, *signature;
        void *pointer;
    } functions[] = {
        {"hill", "double (double const *, size_t, size_t)", &tailfast_hill},
        {"sketch_add", "int (size_t, double)", &tailfast_sketch_add},
        {"sketch_update", "int (size_t, double const *, size_t)", &tailfast_sketch_update},
    };
    PyObject *module = PyImport_ImportModule("tailfast.capi");
    PyObject *capsules = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
    int status = capsules ? 0 : -1;
    for (size_t i = 0; status == 0 && i < sizeof functions / sizeof *functions; i++) {
        PyObject *capsule = PyMapping_GetItemString(capsules, functions[i].name);
        void *found = capsule ? PyCapsule_GetPointer(capsule, functions[i].signature) : NULL;
        memcpy(functions[i].pointer, &found, sizeof found);
        status = found ? 0 : -1;
        Py_XDECREF(capsule);
    }
    Py_XDECREF(capsules);
    Py_XDECREF(module);
    return status;
}

#endif
