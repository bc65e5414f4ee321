"""The stack awaits an order for as long as it was told that one may take, unless it is answered."""

from loadweave.channels.messages import OPERATOR
from loadweave.des.units import HOUR, MINUTE
from loadweave.protocols.base import Setup
from loadweave.protocols.host import Host
from loadweave.protocols.operator import TARGET
from loadweave.protocols.stack.controller import StackController
from loadweave.protocols.stack.messages import STATE
from loadweave.protocols.tracking import ORDER

TERMS = {"tick_us": MINUTE, "up_us": 0, "down_us": 15 * MINUTE, "retries": None, "blind": False}
TERMS |= {"report_us": MINUTE, "metered": False}


def test_a_load_that_has_obeyed_is_believed_when_it_switches_back():
    host = Host(StackController, Setup([{"rated_kw": 2.0}], TERMS, HOUR, 1))
    host.run(0, [(OPERATOR, 0, TARGET.pack(0, 2, 2))])

    def report(minute, on):
        now = minute * MINUTE
        return host.run(now, [(0, now, STATE.pack(60 * minute, on, 64, 0))])

    start = [(0, ORDER.pack(True))]
    assert report(2, False) == start
    assert report(3, False) == [], "this one may have crossed the order"
    assert report(4, True) == []
    assert report(5, False) == start
