cimport cython
from libc.stdint cimport int64_t
from loadweave.channels.access.medium cimport SharedMedium, Step
from loadweave.channels.access.station cimport Frame, Station

cpdef int64_t narrowed(int64_t window) except -1
cpdef int64_t after_busy_line(int64_t window, int64_t findings) except -1

cdef class PowerLine(SharedMedium):
    cdef dict _windows, _starts
    cdef Step _first
    cdef object _free_at

    cpdef tuple _claims_us(self, Station station, int64_t air_us, bint unicast)
    cpdef _offer(self, Frame frame)
    @cython.locals(frame=Frame)
    cdef _contend(self, list frames, int64_t since)
    @cython.locals(frame=Frame, end=int64_t)
    cpdef _seize(self)
    cdef _defer(self, Frame frame)
    @cython.locals(frame=Frame)
    cpdef _land(self, dict sending)
    cdef bint _acknowledge(self, Frame frame) except -1
    cdef _conclude(self, Frame frame, bint done)
