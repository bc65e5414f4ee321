# cython: wraparound=False, cdivision=True
"""The twin of `chords.py`. An exponential fades by one factor, so last digits can differ."""

from libc.math cimport exp, fabs

import numpy as np

cdef enum:
    CHORDS = 8


cpdef strays(const double[:, :] curves, const double[:] first, const double[:] length, double edge):
    cdef double t, step, line, climb, fast, fast_fade, slow = 0, slow_fade = 0
    cdef double before, after, low, high, rise, size, beyond, most
    found = np.empty((3, curves.shape[1]))
    cdef double[:, ::1] rows = found
    for place in range(curves.shape[1]):
        t, step = first[place], length[place] / CHORDS
        line, climb = curves[0, place] + curves[1, place] * t, curves[1, place] * step
        fast = curves[2, place] * (exp(-curves[3, place] * t) if t else 1)
        fast_fade = exp(-curves[3, place] * step)
        if curves.shape[0] > 4:
            slow = curves[4, place] * (exp(-curves[5, place] * t) if t else 1)
            slow_fade = exp(-curves[5, place] * step)
        before = line + fast + slow
        size, beyond, most = 0, 0, fabs(before)
        for chord in range(1, CHORDS + 1):
            fast, slow = fast * fast_fade, slow * slow_fade
            after = line + climb * chord + fast + slow
            low, high = min(before, after), max(before, after)
            rise = max(high - low, 1e-300)
            size += (low * low + high * high) / rise if low * high < 0 else fabs(low + high)
            if high > edge or low < -edge:
                beyond += (min(max(high - edge, 0), rise) + min(max(-edge - low, 0), rise)) / rise
            before, most = after, max(most, fabs(after))
        rows[0, place], rows[1, place], rows[2, place] = size / 2 / CHORDS, beyond / CHORDS, most
    return found
