cimport cython
from libc.stdint cimport int64_t
from loadweave.channels.access.medium cimport SharedMedium
from loadweave.channels.access.station cimport Frame, Station

cdef int64_t MAX_BACKOFFS, MAX_EXPONENT, MIN_EXPONENT

@cython.final
cdef class Signal:
    cdef readonly int64_t sender, start, end
    cdef public list rivals

@cython.final
cdef class Air:
    cdef list _signals
    cdef Signal _followed
    cdef int64_t _busy_from, _busy_until, _earlier_until

    cpdef bint was_busy(self, int64_t begin, int64_t end) except -1
    cpdef int64_t add(self, Signal signal) except? -1

cdef class Csma(SharedMedium):
    cdef Air _air
    cdef object _captures
    cdef dict _answering_until

    cpdef tuple _claims_us(self, Station station, int64_t air_us, bint unicast)
    cpdef _offer(self, Frame frame)
    cdef _back_off(self, Frame frame, int64_t since)
    cpdef _assess(self, Frame frame)
    cdef Signal _radiate(self, int64_t sender, standard, int64_t air_us)
    cdef bint _survives(self, Signal signal, int64_t receiver, standard) except -1
    cpdef _land(self, Frame frame, Signal signal)
    cpdef _land_ack(self, Frame frame, Signal ack, int64_t frame_end)
    cdef _time_out(self, Frame frame, int64_t frame_end)
    cdef _finish(self, Frame frame)
