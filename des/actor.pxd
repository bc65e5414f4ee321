from libc.stdint cimport int64_t

cdef class Actor:
    cpdef bint tick(self, int64_t now) except -1
    cpdef bint hear_pair(self, int64_t sender, int64_t first, int64_t second) except -1
    cpdef bint hear_triple(
        self, int64_t sender, int64_t first, int64_t second, int64_t third
    ) except -1

cpdef Actor actor_of(function, str name)
