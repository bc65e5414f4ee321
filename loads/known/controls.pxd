from libc.stdint cimport int64_t

ctypedef (bint, int64_t, int64_t, int64_t) status_t

cdef class Controls:
    cdef public int64_t node
    cdef public double rated_kw
    cdef public object limits

    cpdef status_t status(self)
    cpdef double output(self, double time) except? -1
    cpdef int64_t time_to_exit(self, bint on, double horizon_us) except? -1
    cpdef bint switches_by(self, int64_t time) except -1
    cpdef bint switch(self, bint on) except -1
    cpdef bint hold(self, bint on, double until) except -1
