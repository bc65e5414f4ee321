# cython: boundscheck=False, wraparound=False
"""The twin of `listeners.py`. Its lists are by address, from the lowest on."""

cimport cython
from cpython.buffer cimport PyBUF_CONTIG_RO, PyBuffer_Release, PyObject_GetBuffer
from cpython.long cimport PyLong_AsLongLongAndOverflow
from loadweave.channels.packing cimport unpack, whole_numbers
from loadweave.des.actor cimport actor_of

import numpy as np

from loadweave.channels import messages

cdef int64_t CONTROLLER = messages.CONTROLLER, LOWEST = messages.OPERATOR
cdef object INT64 = np.dtype(np.int64), contiguous = np.ascontiguousarray


cdef inline _entry(list entries, int64_t node):
    return entries[node - LOWEST] if 0 <= node - LOWEST < len(entries) else None


cdef int _unbox(list message, int64_t* values) except -1:
    """As `whole_numbers`."""
    cdef int overflow
    if len(message) > 4:
        return 0
    for place in range(len(message)):
        if type(message[place]) is not int:
            return 0
        values[place] = PyLong_AsLongLongAndOverflow(message[place], &overflow)
        if overflow:
            return 0
    return len(message)


@cython.final
cdef class Listeners:
    def __cinit__(self):
        self._handlers, self._pairs, self._triples = [], [], []

    def __len__(self):
        return self._count

    def __getitem__(self, node):
        if (handler := _entry(self._handlers, node)) is None:
            raise KeyError(node)
        return handler

    cpdef put(self, int64_t node, handler):
        cdef Py_ssize_t place = node - LOWEST
        if place < 0:
            raise ValueError(f"no node has the address {node}")
        while len(self._handlers) <= place:
            for entries in (self._handlers, self._pairs, self._triples):
                entries.append(None)
        self._count += (handler is not None) - (self._handlers[place] is not None)
        self._handlers[place] = handler
        self._pairs[place] = actor_of(handler, "hear_pair")
        self._triples[place] = actor_of(handler, "hear_triple")

    cpdef drop(self, int64_t node):
        self.put(node, None)

    cpdef tell(self, int64_t node, list message):
        if handler := _entry(self._handlers, node):
            handler(*message)

    cpdef tell_all(self, nodes, list message):
        cdef int64_t values[4]
        cdef int count = _unbox(message, values)
        cdef tuple arguments = tuple(message)
        cdef Py_buffer view
        PyObject_GetBuffer(contiguous(nodes, INT64), &view, PyBUF_CONTIG_RO)
        try:
            for node in (<int64_t*>view.buf)[: view.len >> 3]:
                if not _tell_actor(self, node, values, count):
                    if handler := _entry(self._handlers, node):
                        handler(*arguments)
        finally:
            PyBuffer_Release(&view)


cdef inline bint _tell_actor(
    Listeners listeners, int64_t node, const int64_t* message, int count
) except -1:
    """Return whether an actor's method took these numbers."""
    if count == 3 and (actor := _entry(listeners._pairs, node)) is not None:
        (<Actor>actor).hear_pair(message[0], message[1], message[2])
    elif count == 4 and (actor := _entry(listeners._triples, node)) is not None:
        (<Actor>actor).hear_triple(message[0], message[1], message[2], message[3])
    else:
        return False
    return True


cpdef read_out(IntLog senders, BytesLog payloads, dict handlers):
    cdef int64_t values[4]
    cdef int64_t code = 0
    cdef Py_ssize_t place, size
    cdef Listeners listeners = None
    for place in range(len(payloads)):
        data = payloads._view(place, &size)
        if count := whole_numbers(data, size, values):
            if listeners is None or values[0] != code:
                code, listeners = values[0], handlers.get(values[0])
            values[0] = senders.at(place)
            if listeners is None or _tell_actor(listeners, CONTROLLER, values, count):
                continue
        message = unpack(payloads.at(place))
        if others := handlers.get(message[0]):
            message[0] = senders.at(place)
            _entry((<Listeners?>others)._handlers, CONTROLLER)(*message)
