"""The twin of `logs.py`. A log reads like a list, and its slices are lists."""

cimport cython
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.string cimport memcpy

import numpy as np

cdef enum:
    MOST_IDLE_BYTES = 1024  # A cleared buffer keeps its memory, unless it used little of it.


cdef inline char* _grow(Buffer buffer, Py_ssize_t size) except NULL:
    """Where the next so many bytes go. That holds until the buffer changes again."""
    if buffer._size + size >= buffer._room:
        return Buffer._more(buffer, size)
    buffer._size += size
    return buffer._data + buffer._size - size


cdef _copy(Buffer buffer, dtype):
    return np.frombuffer(PyByteArray_FromStringAndSize(buffer._data, buffer._size), dtype)


cdef _load(Buffer buffer, bytes data):
    buffer._size = 0
    memcpy(_grow(buffer, len(data)), <const char*>data, len(data))


cdef class Buffer:
    def __dealloc__(self):
        PyMem_Free(self._data)

    def __eq__(self, other):
        return self[:] == other[:]

    def __reduce__(self):
        return type(self), (), self[:]

    cdef char* _more(self, Py_ssize_t size) except NULL:
        cdef Py_ssize_t room = 2 * (self._size + size) + 16
        cdef char* data = <char*>PyMem_Realloc(self._data, room)
        if not data:
            raise MemoryError
        self._data, self._room, self._size = data, room, self._size + size
        return data + self._size - size

    cdef int _join(self, Buffer other) except -1:
        cdef Py_ssize_t size = other._size
        cdef char* to = _grow(self, size)
        if size:
            memcpy(to, other._data, size)

    cpdef clear(self):
        if self._room > 8 * self._size + MOST_IDLE_BYTES:
            PyMem_Free(self._data)
            self._data, self._room = NULL, 0
        self._size = 0


@cython.final
cdef class IntLog(Buffer):
    def __len__(self):
        return self._size >> 3

    def __getitem__(self, places):
        found = range(len(self))[places]
        return self.at(found) if type(found) is int else [self.at(place) for place in found]

    cpdef int append(self, int64_t value) except -1:
        (<int64_t*>_grow(self, sizeof(value)))[0] = value

    cpdef int add2(self, (int64_t, int64_t) row) except -1:
        memcpy(_grow(self, sizeof(row)), &row, sizeof(row))

    cpdef int add3(self, (int64_t, int64_t, int64_t) row) except -1:
        memcpy(_grow(self, sizeof(row)), &row, sizeof(row))

    cpdef int add4(self, (int64_t, int64_t, int64_t, int64_t) row) except -1:
        memcpy(_grow(self, sizeof(row)), &row, sizeof(row))

    cpdef extend(self, values):
        if isinstance(values, IntLog):
            self._join(values)
        else:
            for value in values:
                self.append(value)

    cpdef int64_t at(self, Py_ssize_t place) except? -1:
        if not 0 <= place < self._size >> 3:
            raise IndexError(place)
        return (<int64_t*>self._data)[place]

    def load(self, values):
        _load(self, values.astype(np.int64, copy=False).tobytes())

    def __setstate__(self, values):
        self.extend(values)

    def array(self):
        return _copy(self, np.int64)


@cython.final
cdef class FloatLog(Buffer):
    def __len__(self):
        return self._size >> 3

    def __getitem__(self, places):
        return self.array()[places].tolist()

    cpdef int add2(self, (double, double) row) except -1:
        memcpy(_grow(self, sizeof(row)), &row, sizeof(row))

    cpdef int add8(
        self, (double, double, double, double, double, double, double, double) row
    ) except -1:
        memcpy(_grow(self, sizeof(row)), &row, sizeof(row))

    cpdef double at(self, Py_ssize_t place) except? -1:
        if not 0 <= place < self._size >> 3:
            raise IndexError(place)
        return (<double*>self._data)[place]

    def load(self, values):
        _load(self, values.astype(float, copy=False).tobytes())

    def __setstate__(self, values):
        self.load(np.array(values))

    def array(self):
        return _copy(self, float)


@cython.final
cdef class BytesLog(Buffer):
    def __cinit__(self):
        self._ends = IntLog.__new__(IntLog)

    def __len__(self):
        return self._ends._size >> 3

    def __getitem__(self, places):
        found = range(len(self))[places]
        return self.at(found) if type(found) is int else [self.at(place) for place in found]

    cpdef int append(self, bytes payload) except -1:
        cdef Py_ssize_t size = len(payload)
        memcpy(_grow(self, size), <const char*>payload, size)
        self._ends.append(self._size)

    cpdef extend(self, BytesLog other):
        cdef Py_ssize_t place, before = self._size, count = len(other)
        self._join(other)
        for place in range(count):
            self._ends.append(before + other._ends.at(place))

    cpdef clear(self):
        Buffer.clear(self)
        self._ends.clear()

    cpdef bytes at(self, Py_ssize_t place):
        cdef Py_ssize_t size
        cdef const char* data = self._view(place, &size)
        return PyBytes_FromStringAndSize(data, size)

    cdef const char* _view(self, Py_ssize_t place, Py_ssize_t* size) except NULL:
        """One payload where it lies. That holds until the log changes."""
        cdef Py_ssize_t end = self._ends.at(place), begin = self._ends.at(place - 1) if place else 0
        size[0] = end - begin
        return self._data + begin

    def __setstate__(self, payloads):
        for payload in payloads:
            self.append(payload)

    def sizes(self):
        sizes = self._ends.array()
        sizes[1:] -= sizes[:-1].copy()
        return sizes

    def joined(self):
        return PyBytes_FromStringAndSize(self._data, self._size)
