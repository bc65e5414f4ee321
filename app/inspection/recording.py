"""A recording of loss, and the keys of a link that loses as much, in bursts as long."""

import math
from dataclasses import replace
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.series import Ints
from loadweave.des.units import SECOND, format_duration
from loadweave.inspection.account import Account, Quantity
from loadweave.scenarios.readers.packets.log import Log

_FEW_BURSTS: Final = 20


def burst_lengths(received: NDArray[np.bool_]) -> Ints:
    """Of each run of lost packets."""
    edges = np.flatnonzero(np.diff(np.concatenate(([True], received, [True]))))
    return edges[1::2] - edges[::2]


def fitted_burst(loss: float, mean_burst: float) -> float:
    """The key `burst`, in times between packets, with which a link loses runs of this mean length.

    The link is bad for the share p = `loss` of the time, in spells with the mean b. After a lost
    packet, the next is then lost with the chance p + (1 − p) exp(−1 / (b (1 − p))), and a run of
    losses has the mean length 1 / (1 − that). Zero if independent loss gives runs as long.
    """
    memory = (1 - 1 / mean_burst - loss) / (1 - loss)
    return -1 / ((1 - loss) * math.log(memory)) if memory > 0 else 0.0


def recording_account(log: Log) -> Account:
    lengths = burst_lengths(log.received).astype(float)
    quantities = [Quantity("received", "", log.column, log.received.astype(float))]
    quantities += [Quantity("burst_length", "packets", log.column, lengths)] * bool(len(lengths))
    return with_losses(Account("recording", log.rows, quantities, []), log)


def with_losses(account: Account, log: Log) -> Account:
    """A file of sensors' readings may be a recording as well."""
    packets, lengths = len(log.received), burst_lengths(log.received)
    lost = int(lengths.sum())
    loss, mean_burst = lost / packets, float(lengths.mean()) if lost else None
    steps = fitted_burst(loss, mean_burst) if mean_burst and loss < 1 else 0.0
    burst_us = round(float(f"{steps * log.step_us:.2g}")) if log.step_us else None
    burst = "0s" if not steps else None if burst_us is None else format_duration(burst_us)
    figures: dict[str, Any] = {"packets": packets, "lost": lost, "mean_burst": mean_burst}
    figures |= {"loss": loss, "burst": burst}

    keys = f"loss = {loss:.3g}"
    if not steps:
        keys += ", without burst" + ": runs of losses are no longer than by chance" * (0 < loss < 1)
    elif burst:
        keys += f', burst = "{burst}"'
    else:
        keys += f", burst = {steps:.2g} × the time between packets, which the file does not state"
    notes = [account.details.get("Notes", ""), *log.notes]
    if 0 < len(lengths) < _FEW_BURSTS:
        notes.append(f"With fewer than {_FEW_BURSTS} bursts, the fit is rough.")
    details = {
        "Counter": log.column,
        "Sender": log.sender,
        "Packets": f"{packets:,} sent"
        + (f", one every {log.step_us / SECOND:,.3g} s" if log.step_us else ""),
        "Lost": f"{lost:,} ({loss:.1%})",
        "Mean burst": mean_burst and f"{mean_burst:.3g} packets; the longest {lengths.max():,}",
        "Fitting keys": keys,
        "Notes": " ".join(filter(None, notes)),
    }
    return replace(
        account,
        warnings=[*account.warnings, *log.warnings],
        details=account.details | {name: text for name, text in details.items() if text},
        figures=figures,
    )
