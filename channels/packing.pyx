# cython: boundscheck=False, wraparound=False
"""The twin of `packing.py`, for short arrays of whole numbers, flags and floats."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.list cimport PyList_GET_ITEM
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.ref cimport PyObject
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

import msgpack

cdef extern from "Python.h":
    """
    static int is_spare(PyObject* payload) {
    _Py_COMP_DIAG_PUSH _Py_COMP_DIAG_IGNORE_DEPR_DECLS
        return Py_REFCNT(payload) == 1 && ((PyBytesObject*)payload)->ob_shash == -1;
    _Py_COMP_DIAG_POP
    }
    """
    # Whether nothing else refers to these bytes, and they have never been hashed.
    bint is_spare(PyObject* payload)

cdef enum:
    MOST_ITEMS = 15  # Of an array whose header is one byte.
    MOST_BYTES = 1 + 9 * MOST_ITEMS
    # The marks of msgpack. Those of the whole numbers go by size: 8, 16, 32 and 64 bits.
    ARRAY = 0x90, FALSE = 0xC2, TRUE = 0xC3, FLOAT64 = 0xCB
    UINT8 = 0xCC, UINT64 = 0xCF, INT8 = 0xD0, INT64 = 0xD3


cdef inline uint8_t* _put(uint8_t* to, uint8_t mark, uint64_t bits, int size) noexcept:
    cdef int place
    to[0] = mark
    for place in range(size):
        to[size - place] = <uint8_t>(bits >> 8 * place)
    return to + size + 1


cdef inline uint8_t* _put_whole(uint8_t* to, int64_t value) noexcept:
    cdef int width
    if -32 <= value < 128:
        return _put(to, <uint8_t>value, 0, 0)
    if value > 0:
        width = (value >> 8 > 0) + (value >> 16 > 0) + (value >> 32 > 0)
        return _put(to, UINT8 + width, value, 1 << width)
    width = (~value >> 7 > 0) + (~value >> 15 > 0) + (~value >> 31 > 0)
    return _put(to, INT8 + width, value, 1 << width)


cdef inline uint64_t _bits(const uint8_t* data, int size) noexcept:
    cdef uint64_t bits = 0
    cdef int place
    for place in range(size):
        bits = bits << 8 | data[place]
    return bits


cdef inline const uint8_t* _get_whole(
    const uint8_t* data, const uint8_t* end, int64_t* value
) noexcept:
    """Where the next item begins; or NULL, if this one is no whole number of 64 signed bits."""
    if data == end:
        return NULL
    if data[0] < 0x80 or data[0] >= 0xE0:
        value[0] = <int8_t>data[0]
        return data + 1
    cdef int size = 1 << (data[0] & 3)
    if not UINT8 <= data[0] <= INT64 or end - data <= size:
        return NULL
    cdef int64_t bits = _bits(data + 1, size)
    if data[0] >= INT8 and size < 8:
        bits = <int8_t>bits if size == 1 else <int16_t>bits if size == 2 else <int32_t>bits
    value[0] = bits
    if data[0] == UINT64 and bits < 0:
        return NULL
    return data + 1 + size


@cython.final
cdef class Packer:
    def __cinit__(self):
        self._spare = [None] * (MOST_BYTES + 1)

    cpdef bytes pack(self, tuple message):
        cdef uint8_t data[MOST_BYTES]
        cdef uint8_t* to = data + 1
        cdef int overflow = 0
        cdef double real
        cdef uint64_t bits
        if len(message) > MOST_ITEMS:
            return msgpack.packb(message)
        data[0] = ARRAY + len(message)
        for item in message:
            if type(item) is int:
                to = _put_whole(to, PyLong_AsLongLongAndOverflow(item, &overflow))
            elif type(item) is bool:
                to = _put(to, TRUE if item is True else FALSE, 0, 0)
            elif type(item) is float:
                real = item
                memcpy(&bits, &real, 8)
                to = _put(to, FLOAT64, bits, 8)
            else:
                overflow = True
            if overflow:
                return msgpack.packb(message)
        return self._payload(data, to - data)

    cpdef bytes pair(self, (int64_t, int64_t, int64_t) message):
        cdef uint8_t data[MOST_BYTES]
        data[0] = ARRAY + 3
        cdef uint8_t* to = _put_whole(_put_whole(data + 1, message[0]), message[1])
        return self._payload(data, _put_whole(to, message[2]) - data)

    cdef bytes _payload(self, const uint8_t* data, Py_ssize_t size):
        """The last payload of this size is used again if it is spare, as `zip` does with tuples."""
        cdef PyObject* last = PyList_GET_ITEM(self._spare, size)
        if last != <PyObject*>None and is_spare(last):
            memcpy(PyBytes_AS_STRING(<object>last), data, size)
            return <bytes>last
        payload = self._spare[size] = PyBytes_FromStringAndSize(<const char*>data, size)
        return payload


cpdef unpack(bytes payload):
    cdef const uint8_t* data = payload
    cdef const uint8_t* end = data + len(payload)
    cdef const uint8_t* following
    cdef int64_t whole
    cdef uint64_t bits
    cdef double real
    if data == end or not ARRAY <= data[0] <= ARRAY + MOST_ITEMS:
        return msgpack.unpackb(payload)
    cdef list message = [None] * (data[0] - ARRAY)
    data += 1
    for place in range(len(message)):
        following = _get_whole(data, end, &whole)
        if following:
            message[place], data = whole, following
        elif data < end and FALSE <= data[0] <= TRUE:
            message[place], data = data[0] == TRUE, data + 1
        elif end - data > 8 and data[0] == FLOAT64:
            bits = _bits(data + 1, 8)
            memcpy(&real, &bits, 8)
            message[place], data = real, data + 9
        else:
            return msgpack.unpackb(payload)
    return message if data == end else msgpack.unpackb(payload)


cdef int whole_numbers(const char* payload, Py_ssize_t size, int64_t* values) noexcept:
    """How many there are, if the payload is an array of at most four and nothing else; or zero."""
    cdef const uint8_t* data = <const uint8_t*>payload
    cdef const uint8_t* end = data + size
    cdef int place, count = data[0] - ARRAY if size else 0
    if not 0 < count <= 4:
        return 0
    data += 1
    for place in range(count):
        data = _get_whole(data, end, values + place)
        if not data:
            return 0
    return count if data == end else 0
