cimport cython
from libc.stdint cimport int64_t
from loadweave.des.kernel.logs cimport BytesLog, IntLog

@cython.final
cdef class Mail:
    cdef readonly IntLog senders
    cdef readonly BytesLog payloads
    cdef IntLog _runs
    cdef int64_t _time

    cdef Py_ssize_t runs(self) except -1
    cdef (int64_t, int64_t, int64_t) run(self, Py_ssize_t number)
    cpdef bint add(self, int64_t sender, int64_t time, bytes payload) except -1
    cdef take_over(self, Mail other, int64_t time)
    cpdef clear(self)
    cdef _begin_run(self, int64_t time)
