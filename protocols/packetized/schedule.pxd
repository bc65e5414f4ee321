from libc.stdint cimport int64_t

cdef int64_t FOREVER

cdef class Schedule:
    cdef readonly object allocated_at
    cdef int64_t _first
    cdef double[::1] _reading_of
    cdef int64_t[::1] _start_of
    cdef list _newcomers
    cdef object _pool, _terms, _level, _readings, _starts, _known, _owed, _allotted, _planned

    cpdef hear(self, int64_t node, int64_t start, int64_t error)
