"""The ledger's passes over every message. Here NumPy makes them, and in the twin plain loops."""

from operator import mul

import numpy as np

from loadweave.des.series import Ints


def advance_ages(heard: Ints, senders: Ints, newest: Ints, begin: int) -> tuple[int, int] | None:
    """Raise each load's `newest` time of sending, by the rows of `Traffic.heard`.

    Return the greatest age that ended after `begin`, and the sum of each advance times how long
    after `begin` it came; or None, if no load was heard.
    """
    times, sent_at, counts = heard.T
    from_loads = senders >= 0
    if not from_loads.any():
        return None
    senders, entries = senders[from_loads], np.arange(len(counts)).repeat(counts)[from_loads]
    # NumPy sorts narrow integers by radix, which is several times faster.
    order = senders.astype(np.min_scalar_type(len(newest))).argsort(kind="stable")
    senders, entries = senders[order], entries[order]

    # A running maximum within each sender, since an overtaken message brings no news.
    stamps, ranks = np.unique(sent_at, return_inverse=True)
    offsets = senders * len(stamps)
    known = newest[senders]
    after = np.maximum(stamps[np.maximum.accumulate(offsets + ranks[entries]) - offsets], known)
    same = senders[1:] == senders[:-1]
    np.copyto(known[1:], after[:-1], where=same)
    last = np.append(~same, True)
    newest[senders[last]] = after[last]

    into_span = (times - begin).clip(0)
    arrived = times[entries]
    ages_us = (arrived - known)[arrived > begin]
    advances = np.bincount(entries, after - known, len(counts)).astype(np.int64)
    return int(ages_us.max(initial=0)), sum(map(mul, advances.tolist(), into_span.tolist()))


def lots(sent: Ints, codes: Ints) -> tuple[Ints, Ints, Ints]:
    """Gather messages that differ at most in which load sent them, and in their fields.

    `sent` has the time, sender, address and size of each. Return the place of each lot's first
    message, each lot's count, and each message's lot. Any lots will do, and NumPy gains nothing by
    large ones.
    """
    places = np.arange(len(codes))
    return places, np.ones_like(codes), places
