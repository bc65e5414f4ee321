cimport cython
from libc.stdint cimport int64_t
from loadweave.loads.device cimport Load

@cython.locals(load=Load, running=int64_t)
cdef tuple _outputs_and_count(list loads, int64_t now)
