cimport cython
from libc.stdint cimport int64_t
from loadweave.loads.device cimport Load, whole_us
from loadweave.loads.trajectory cimport piece_t, solve

cdef class Tank(Load):
    cdef object _flows
    cdef int64_t _flows_until
    cdef double _inlet, _renewal, _standing, _volume_l

    cdef piece_t _piece(self, int64_t now, double y, bint on)
    cdef _begin_piece(self, int64_t now, double y)
