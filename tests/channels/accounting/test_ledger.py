"""The ledger's figures against plain sums over the trace of the same run."""

import numpy as np
import pytest

from loadweave import ALL, CONTROLLER
from loadweave.des.units import SECOND

EVERYTHING = {
    "profile": "lorawan-sf10",
    "duty_cycle": 0.2,
    "queue": 3,
    "loss": 0.1,
    "bit_error_rate": 1e-4,
    "duplicate": 0.2,
    "jitter": "40s",
    "drop": [2],
    "links": [{"nodes": [1], "burst": "20s", "loss": 0.5}],
    "partitions": [{"at": "100s", "duration": "50s", "nodes": [0]}],
}
CHANNELS = [{"loss": 0.3}, {"loss": 0.3, "latency": "7s", "loss_scope": "broadcast"}, EVERYTHING]


def chatter():
    draws = np.random.default_rng(3)
    for second in np.sort(draws.integers(300, size=400)).tolist():
        sender = int(draws.integers(-1, 3))
        to = ALL if draws.random() < 0.3 else 0 if sender == CONTROLLER else CONTROLLER
        yield second, sender, to, int(draws.integers(4, 70))


@pytest.mark.parametrize("crashes", [(), [range(50 * SECOND, 80 * SECOND)]])
@pytest.mark.parametrize("channel", CHANNELS)
def test_each_copy_is_traced_once_and_tracing_changes_nothing(carry, channel, crashes):
    found, copies = carry(chatter(), channel, end_s=300, crashes=crashes)
    untraced, _ = carry(chatter(), channel, end_s=300, crashes=crashes, traced=False, fold_every=7)
    summary = found.summary
    assert untraced.summary == summary
    assert len(copies) == summary["copies_offered"] + summary["copies_duplicated"]
    fates = {row["reason"]: row["copies"] for row in found.tables["Dropped copies"]}
    fates |= {"delivered": summary["copies_delivered"], "in-flight": summary["copies_in_flight"]}
    assert copies.fate.value_counts().to_dict() == {fate: n for fate, n in fates.items() if n}


@pytest.mark.parametrize("begin_s", [0, 100])
@pytest.mark.parametrize("channel", CHANNELS)
def test_latency_and_age(carry, channel, begin_s):
    found, copies = carry(chatter(), channel, begin_s=begin_s, end_s=300)
    arrived = copies[copies.fate == "delivered"]
    delays = arrived[arrived["at"] >= begin_s].delay
    for name, percent in {"p50": 50, "p95": 95, "p99": 99, "max": 100}.items():
        expected = np.percentile(delays, percent, method="inverted_cdf")
        assert found.summary[f"latency_{name}_s"] == pytest.approx(expected, rel=0.005)

    times = np.arange(begin_s + 0.01, 300, 0.02)[:, None]
    ages = [
        times[:, 0] - np.where(own["at"].to_numpy() <= times, own.sent.to_numpy(), 0).max(axis=1)
        for _, own in arrived[arrived.receiver == CONTROLLER].groupby("sender")
    ]
    assert found.summary["age_mean_s"] == pytest.approx(np.mean(ages), abs=0.01)
    assert found.summary["age_max_s"] == pytest.approx(np.max(ages), abs=0.021)


def test_the_busiest_minute_and_node(carry):
    found, _ = carry(chatter(), {}, begin_s=30, end_s=300, fold_every=7)
    seconds, senders, _, sizes = np.array([send for send in chatter() if send[0] >= 30]).T
    by_minute, by_node = (
        np.bincount(k, 8 * (sizes + 28)) for k in ((seconds - 30) // 60, senders + 1)
    )
    names = ["controller", "load 0", "load 1", "load 2"]
    assert found.summary["busiest_minute_bps"] == pytest.approx(by_minute.max() / 60)
    assert found.summary["busiest_node"] == names[by_node.argmax()]
    assert found.summary["busiest_node_bps"] == pytest.approx(by_node.max() / 270)
    assert found.summary["link_utilisation"] is None
