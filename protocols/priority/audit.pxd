cimport cython
from libc.stdint cimport int64_t
from loadweave.loads.device cimport Load

@cython.locals(load=Load)
cdef tuple _rated_kw(list loads, int64_t now, int64_t min_on_us)
