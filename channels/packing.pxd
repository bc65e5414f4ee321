cimport cython
from libc.stdint cimport int64_t

@cython.final
cdef class Packer:
    cdef list _spare
    cpdef bytes pack(self, tuple message)
    cpdef bytes pair(self, (int64_t, int64_t, int64_t) message)
    cdef bytes _payload(self, const unsigned char* data, Py_ssize_t size)

cpdef unpack(bytes payload)
cdef int whole_numbers(const char* data, Py_ssize_t size, int64_t* values) noexcept
