from libc.stdint cimport int64_t
from loadweave.des.kernel.logs cimport FloatLog

cdef class Forcing:
    cdef readonly int64_t since, until
    cdef readonly FloatLog drive, drive_slope
    cdef readonly object scale, origin, leak, running
    cdef object _group, _noise, _disturbance
