cimport cython
from libc.stdint cimport int64_t
from loadweave.des.kernel.logs cimport IntLog

@cython.final
cdef class Copies:
    cdef public int64_t sent_at, sender, size_bytes
    cdef public bint to_all
    cdef public object receivers, delays_us

cdef class Stage:
    cdef readonly str reason

    cpdef int64_t delay_one(self, int64_t now, int64_t sender, int64_t to, int size_bytes) except -2

@cython.final
cdef class _Drawn:
    cdef object _delay_us, _generator
    cdef IntLog _ahead
    cdef Py_ssize_t _used

    cdef int64_t one(self) except -1

cdef class RandomDelay(Stage):
    cdef object _drawn

    @cython.locals(drawn=_Drawn)
    cpdef int64_t delay_one(self, int64_t now, int64_t sender, int64_t to, int size_bytes) except -2
