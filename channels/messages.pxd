from loadweave.channels.packing cimport unpack

cdef class Codec:
    cdef readonly dict kinds

    cpdef tuple read(self, payload, sender, bint lenient=*)

cpdef check_send(to, payload, loads)
