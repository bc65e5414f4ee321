import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from loadweave.des.units import MINUTE
from loadweave.protocols.packetized.messages import reading, readings
from loadweave.protocols.packetized.schedule import Schedule
from loadweave.protocols.packetized.terms import Pool, Terms


def schedule(packets):
    """Of the nodes 10 to 13, which may be silent for five minutes."""
    pool = Pool("homes", 10, 4, 1.0, 0.05, 1.0, [0], [2.0], packets)
    terms = Terms("full-information", MINUTE, 5 * MINUTE, 5 * MINUTE, 0, 0, 0.0, 0, [pool], None)
    return Schedule(pool, terms)


def test_the_neediest_come_first_and_of_equals_the_lower_node():
    own = schedule(3)
    for node, error in ((13, 5), (12, 9), (11, 5), (10, -3)):
        own.hear(node, 0, error)
    assert own.choose(0) == [12, 11, 13]


def test_an_overtaken_reading_does_not_replace_a_newer_one():
    own = schedule(1)
    for node, start, error in ((10, MINUTE, 1), (11, MINUTE, 2), (10, 0, 3)):
        own.hear(node, start, error)
    assert own.choose(MINUTE) == [11]


def test_a_load_that_is_silent_or_was_never_heard_is_not_served():
    own = schedule(4)
    assert (own.choose(0), own.unheard(0)) == ([], [10, 11, 12, 13])
    for node, start in ((10, MINUTE), (11, MINUTE + 1), (12, 2**63 - 1)):
        own.hear(node, start, 0)
    assert (own.choose(6 * MINUTE), own.unheard(6 * MINUTE)) == ([11, 12], [10, 13])


def test_a_reading_rounds_halves_to_even_and_fits_its_field():
    outputs = [0.4375, 0.3125, 0.5625, 0.501, -1e300, 1e300]
    expected = [62, 188, -62, -1, 2**15 - 1, 1 - 2**15]
    assert [reading(output, 1.0) for output in outputs] == expected
    assert readings(np.array(outputs), np.ones(6)).tolist() == expected


@given(st.floats(-100, 100), st.floats(0.01, 50))
def test_the_audit_reads_a_load_as_its_agent_does(output, band):
    assert readings(np.array([output]), np.array([band])).tolist() == [reading(output, band)]
