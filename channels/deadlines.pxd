cimport cython
from libc.stdint cimport int64_t
from loadweave.channels.mail cimport Mail
from loadweave.channels.packing cimport unpack

@cython.final
cdef class _Due:
    cdef object _deadline, _terms
    cdef int64_t _sent_at
    cdef double _due  # A plug-in's may be infinite.

    cdef bint missed(self, int64_t sent_at, int64_t now) except -1

@cython.final
cdef class Deadlines:
    cdef dict _by_code
    cdef list _from_loads

    @cython.locals(due=_Due)
    cpdef bint missed(self, code, int64_t sent_at, int64_t now) except -1
    @cython.locals(due=_Due, sent_at=int64_t, first=int64_t, end=int64_t)
    cdef int64_t count(self, Mail mail, Py_ssize_t run, int64_t now) except -1
