from libc.stdint cimport int64_t

cpdef int64_t reading(double output, double band) except? -1
