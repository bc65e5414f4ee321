from libc.stdint cimport int64_t

cpdef double exp(double x) except? -1
cpdef double sqrt(double x) except? -1
cpdef bint isfinite(double x) noexcept
cpdef int64_t floor(double x) except? -1
cpdef int64_t ceil(double x) except? -1
