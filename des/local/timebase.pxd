cimport cython
from libc.stdint cimport int64_t
from loadweave.des.kernel.maths cimport floor

cdef double _SLEW
cdef int _RESYNC_SPEED

@cython.final
cdef class Timebase:
    cdef readonly int64_t _offset_us, _resync_us
    cdef readonly double _drift
    cdef readonly list on_steer
    cdef int64_t _steered_at
    cdef double _corrected_us, _to_correct_us

    cpdef int64_t reading(self, int64_t time) except? -1
    @cython.locals(time=int64_t, gap=int64_t)
    cpdef int64_t true_time(self, int64_t reading) except? -1
    cpdef int64_t next_tick(self, int64_t time, int64_t period_us) except? -1
    cpdef int64_t last_tick(self, int64_t time, int64_t period_us) except? -1
    @cython.locals(period_us=int64_t)
    cdef double _drifting_us(self, int64_t time) except? -1
    cdef double _correction_us(self, int64_t time) noexcept
