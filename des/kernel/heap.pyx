# cython: boundscheck=False, wraparound=False
"""The twin of `heap.py`, with four children to a node.

Events stay in a list, where the cycle collector sees them, and an entry borrows its event from a
slot there. The entries past the end remember which slots are free.
"""

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.object cimport Py_TPFLAGS_HAVE_GC, Py_TYPE

cdef extern from *:
    """
    #ifdef __GNUC__
    #define prefetch __builtin_prefetch
    #else
    #define prefetch(address)
    #endif
    """
    # A hint to bring memory into the processor's cache. Any address will do.
    void prefetch(const void* address)

cdef enum:
    MANY = 2000  # So many events, with all that they refer to, outgrow the cache.
    LINE_BYTES = 64  # Of the cache.
    LINES = 4  # They hold most of a load.
    TICKET_BITS = 48


cdef inline int64_t _order(int64_t phase, int64_t ticket) noexcept:
    return phase * (<int64_t>1 << TICKET_BITS) + ticket


cdef inline int64_t _ticket(int64_t order) noexcept:
    return order & ((<int64_t>1 << TICKET_BITS) - 1)


cdef inline bint _sooner(Entry* a, Entry* b) noexcept:
    return (a.time < b.time) | ((a.time == b.time) & (a.order < b.order))


cdef inline void _fetch_ahead(Entry* entries) noexcept:
    """Fetch what the next event refers to, and the four events that may follow it."""
    cdef size_t* fields = <size_t*>entries.event
    cdef int place, line
    kind = Py_TYPE(<object>entries.event)
    # One that the collector ignores refers to nothing, and may be shorter than its type says.
    for place in range(2, kind.tp_basicsize // 8 if kind.tp_flags & Py_TPFLAGS_HAVE_GC else 0):
        for line in range(LINES):
            prefetch(<void*>(fields[place] + line * LINE_BYTES))
    for place in range(1, 5):
        prefetch(entries[place].event)
        prefetch(<char*>entries[place].event + LINE_BYTES)


cdef class Heap:
    def __cinit__(self):
        self._events = []

    def __dealloc__(self):
        PyMem_Free(self._entries)

    def __len__(self):
        return self._size

    cpdef int64_t push(self, int64_t time, short phase, event) except -1:
        cdef Py_ssize_t place = self._size, parent
        cdef Entry* entries = self._entries
        cdef Entry new = Entry(time, _order(phase, self._tickets + 1), place, <PyObject*>event)
        if place == self._room:
            entries = <Entry*>PyMem_Realloc(entries, (2 * place + 4) * sizeof(Entry))
            if not entries:
                raise MemoryError
            self._entries, self._room = entries, 2 * place + 4
        if place == len(self._events):
            self._events.append(event)
        else:
            new.slot = entries[place].slot
            self._events[new.slot] = event
        while place:
            parent = (place - 1) >> 2
            if not _sooner(&new, &entries[parent]):
                break
            entries[place], place = entries[parent], parent
        entries[place] = new
        self._size += 1
        self._tickets += 1
        return self._tickets

    cpdef (int64_t, int64_t, int64_t) first(self):
        if not self._size:
            raise IndexError("the heap is empty")
        return self._entries.time, self._entries.order >> TICKET_BITS, _ticket(self._entries.order)

    cpdef pop_before(self, int64_t time, short phase):
        cdef Entry* entries = self._entries
        cdef Entry first, last, stop = Entry(time, _order(phase, 0), 0, NULL)
        cdef Py_ssize_t place = 0, child, other, size = self._size - 1
        if size < 0 or not _sooner(entries, &stop):
            return None
        first, last = entries[0], entries[size]
        while (child := 4 * place + 1) < size:
            for other in range(child + 1, min(child + 4, size)):
                child = other if _sooner(&entries[other], &entries[child]) else child
            if _sooner(&last, &entries[child]):
                break
            entries[place], place = entries[child], child
        entries[place] = last
        entries[size].slot, self._size = first.slot, size
        self.time, self.ticket = first.time, _ticket(first.order)
        if size > MANY:
            _fetch_ahead(entries)
        event = <object>first.event
        self._events[first.slot] = None
        return event
