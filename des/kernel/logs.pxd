cimport cython
from libc.stdint cimport int64_t

cdef class Buffer:
    cdef char* _data
    cdef Py_ssize_t _size, _room
    cdef char* _more(self, Py_ssize_t size) except NULL
    cdef int _join(self, Buffer other) except -1
    cpdef clear(self)

@cython.final
cdef class IntLog(Buffer):
    cpdef int append(self, int64_t value) except -1
    cpdef int add2(self, (int64_t, int64_t) row) except -1
    cpdef int add3(self, (int64_t, int64_t, int64_t) row) except -1
    cpdef int add4(self, (int64_t, int64_t, int64_t, int64_t) row) except -1
    cpdef extend(self, values)
    cpdef int64_t at(self, Py_ssize_t place) except? -1

@cython.final
cdef class FloatLog(Buffer):
    cpdef int add2(self, (double, double) row) except -1
    cpdef int add8(
        self, (double, double, double, double, double, double, double, double) row
    ) except -1
    cpdef double at(self, Py_ssize_t place) except? -1

@cython.final
cdef class BytesLog(Buffer):
    cdef IntLog _ends
    cpdef int append(self, bytes payload) except -1
    cpdef extend(self, BytesLog other)
    cpdef bytes at(self, Py_ssize_t place)
    cdef const char* _view(self, Py_ssize_t place, Py_ssize_t* size) except NULL
