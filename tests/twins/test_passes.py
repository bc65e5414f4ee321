import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from loadweave.channels.messages import ALL, CONTROLLER, METER

from .pairs import exactly, examples, twins

compiled, plain = twins("channels.accounting.passes")

LOADS = 300
SENDERS = st.sampled_from([0, 1, 2, 255, 256, LOADS - 1, METER])
ARRIVALS = st.tuples(
    st.integers(0, 3), st.integers(0, 9), st.lists(SENDERS, min_size=1, max_size=5)
)
"""The time since the last, the delay, and the senders."""


@examples(300)
@given(
    folds=st.lists(st.lists(ARRIVALS, max_size=8), min_size=1, max_size=3),
    begin=st.integers(0, 20),
    unit_us=st.sampled_from([1, 10**6, 10**12]),
)
def test_the_same_ages(folds, begin, unit_us):
    newest, now = np.zeros((2, LOADS), np.int64), 0
    for arrivals in folds:
        rows, senders = [], []
        for gap, delay, own in arrivals:
            now += gap * unit_us
            rows.append((now, max(now - delay * unit_us, 0), len(own)))
            senders += own
        heard = np.array(rows, np.int64).reshape(-1, 3), np.array(senders, np.int64)
        ours = compiled.advance_ages(*heard, newest[0], begin * unit_us)
        assert exactly(ours) == exactly(plain.advance_ages(*heard, newest[1], begin * unit_us))
        assert newest[0].tolist() == newest[1].tolist()


MESSAGE = st.tuples(
    st.integers(0, 1),
    st.sampled_from([0, 1, 2, CONTROLLER, METER]),
    st.sampled_from([CONTROLLER, ALL, 0]),
    st.integers(3, 4),
    st.sampled_from([0, 1, -1]),
)
"""Time, sender, address, size and code."""


@st.composite
def similar_messages(draw):
    """Each has one part of another, so that most differ from some earlier one in that alone."""
    messages = [draw(MESSAGE)]
    for other, part in draw(st.lists(st.tuples(MESSAGE, st.integers(0, 4)), max_size=30)):
        last = messages[-1]
        messages.append((*last[:part], other[part], *last[part + 1 :]))
    return messages


@examples(200)
@given(similar_messages())
def test_lots_may_differ_but_stand_for_the_same_messages(messages):
    table = np.array(messages, np.int64)
    sent, codes = table[:, :4].copy(), table[:, 4].copy()
    table[:, 1] = table[:, 1].clip(max=0)
    for module in (compiled, plain):
        firsts, counts, lot_of = module.lots(sent, codes)
        assert table[firsts[lot_of]].tolist() == table.tolist()
        assert counts.tolist() == np.bincount(lot_of).tolist()
        assert firsts.tolist() == np.unique(lot_of, return_index=True)[1].tolist()


def test_a_round_of_reports_of_two_sizes_makes_two_lots():
    sent = np.array([(60, node, CONTROLLER, 4 + node % 2) for node in range(50)])
    assert compiled.lots(sent, np.zeros(50, np.int64))[1].tolist() == [25, 25]
