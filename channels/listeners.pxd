cimport cython
from libc.stdint cimport int64_t
from loadweave.des.actor cimport Actor
from loadweave.des.kernel.logs cimport BytesLog, IntLog

@cython.final
cdef class Listeners:
    cdef list _handlers, _pairs, _triples
    cdef Py_ssize_t _count

    cpdef put(self, int64_t node, handler)
    cpdef drop(self, int64_t node)
    cpdef tell(self, int64_t node, list message)
    cpdef tell_all(self, nodes, list message)

cpdef read_out(IntLog senders, BytesLog payloads, dict handlers)
