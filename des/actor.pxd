from libc.stdint cimport int64_t

cdef class Actor:
    cpdef tick(self, int64_t now)
    cpdef hear_pair(self, int64_t sender, int64_t first, int64_t second)
    cpdef hear_triple(self, int64_t sender, int64_t first, int64_t second, int64_t third)

cpdef Actor actor_of(function, str name)
