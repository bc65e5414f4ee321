from cpython.ref cimport PyObject
from libc.stdint cimport int64_t

cdef struct Entry:
    int64_t time
    int64_t order  # The phase, and then the ticket.
    Py_ssize_t slot
    PyObject* event

cdef class Heap:
    cdef Entry* _entries
    cdef Py_ssize_t _size, _room
    cdef int64_t _tickets
    cdef list _events
    cdef readonly int64_t time, ticket

    cpdef int64_t push(self, int64_t time, short phase, event) except -1
    cpdef (int64_t, int64_t, int64_t) first(self)
    cpdef pop_before(self, int64_t time, short phase)
