"""A local worker process: pickled jobs come in on standard input, and outcomes go out."""

import gc
import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO

from loadweave.loads.kind import KINDS
from loadweave.protocols.base import PROTOCOLS
from loadweave.studies.job import outcomes


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plug-in prints or reads must not touch those two.
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # It escapes what its encoding lacks, where the other would raise.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        classes, job = inbox.get()
        if classes:
            protocols, kinds = pickle.loads(classes)
            PROTOCOLS.update(protocols)
            KINDS.update(kinds)
        _reply(replies, "begun")
        for outcome in outcomes(job):
            sys.stdout.flush()
            _reply(replies, outcome)
        # A finished simulation is a cycle, and Python would let dozens pile up before it looked.
        gc.collect()
        if not gc.get_freeze_count():
            gc.freeze()  # The libraries stay, so later searches are quick.


def _listen(requests: BinaryIO, inbox: SimpleQueue[Any]) -> None:
    """The pipe closes when the coordinator ends, however it ends, and the worker ends with it."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _reply(replies: BinaryIO, message: object) -> None:
    try:
        replies.write(pickle.dumps(message))
        replies.flush()
    except BrokenPipeError:
        os._exit(0)
