cdef class RoundTrips:
    cdef readonly object told_us
    cdef readonly dict waits_us
    cdef dict _smoothed
    cdef object _latest_us, _retried

    cpdef wait_us(self, peer)
    cpdef answered(self, peer, sequence, now)
