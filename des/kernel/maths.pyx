"""The twin of `maths.py`. It raises where `math` does, and where a result needs over 64 bits."""

from libc cimport math

COMPILED = True


cpdef double exp(double x) except? -1:
    cdef double y = math.exp(x)
    if y == math.INFINITY and x != y:
        raise OverflowError("math range error")
    return y


cpdef double sqrt(double x) except? -1:
    if x < 0:
        raise ValueError("math domain error")
    return math.sqrt(x)


cpdef bint isfinite(double x) noexcept:
    return math.isfinite(x)


cpdef int64_t floor(double x) except? -1:
    if not -9e18 < x < 9e18:
        raise (OverflowError if x == x else ValueError)(f"cannot convert {x} to 64 bits")
    cdef int64_t whole = <int64_t>x
    return whole - (whole > x)


cpdef int64_t ceil(double x) except? -1:
    return -floor(-x)
