# cython: wraparound=False
"""The twin of `passes.py`."""

import numpy as np

cdef enum:
    LOTS_SEARCHED = 6  # The latest so many.


cpdef advance_ages(
    const int64_t[:, :] heard, const int64_t[:] senders, int64_t[:] newest, int64_t begin
):
    cdef int64_t oldest = 0, advances, time, sent_at, sender, place = 0
    cdef bint from_loads = False
    cdef object waited = 0  # It can outgrow 64 bits.
    for row in range(heard.shape[0]):
        time, sent_at, advances = heard[row, 0], heard[row, 1], 0
        for _ in range(heard[row, 2]):
            sender, place = senders[place], place + 1
            if sender < 0:
                continue
            from_loads = True
            if time > begin:
                oldest = max(oldest, time - newest[sender])
            if sent_at > newest[sender]:
                advances += sent_at - newest[sender]
                newest[sender] = sent_at
        if time > begin:
            waited += <object>advances * <object>(time - begin)
    return (oldest, waited) if from_loads else None


cpdef tuple lots(const int64_t[:, ::1] sent, const int64_t[::1] codes):
    found = np.empty((3, len(codes)), np.int64)
    cdef int64_t[::1] firsts = found[0], counts = found[1], lot_of = found[2]
    cdef Py_ssize_t count = 0, lot
    cdef const int64_t* own
    cdef const int64_t* other
    for place in range(codes.shape[0]):
        own = &sent[place, 3] - 3
        for lot in range(count - 1, max(count - LOTS_SEARCHED, 0) - 1, -1):
            other = &sent[firsts[lot], 0]
            if (
                other[3] == own[3] and other[0] == own[0] and other[2] == own[2]
                and min(other[1], 0) == min(own[1], 0) and codes[firsts[lot]] == codes[place]
            ):
                counts[lot], lot_of[place] = counts[lot] + 1, lot
                break
        else:
            firsts[count], counts[count], lot_of[place] = place, 1, count
            count += 1
    return found[0, :count], found[1, :count], found[2]
