"""What holds on every real medium."""

import numpy as np
import pytest

import loadweave
from loadweave import ALL, CONTROLLER, InputError
from loadweave.channels.settings import Channel
from loadweave.des.units import FOREVER, SECOND
from loadweave.scenarios.runs.traces import listing
from loadweave.scenarios.runs.traces.reading import Trace

OWN = {"6lowpan": "csma", "lorawan-sf7": "lorawan", "g3-plc": "g3", "mqtt": "tcp"}
CONTENDED = ["6lowpan", "lorawan-sf7", "g3-plc"]
SMALL = {"start": "2020-08-14T15:00:00-07:00", "duration": "20min", "fleet.homes.count": 20}
SMALL |= {"warmup": "0s", "baseline": False, "protocol.spread": "0s", "channel.loss": 0.1}


def busy_traffic():
    draws = np.random.default_rng(4)
    sends = []
    for time in np.sort(draws.integers(0, 200, 600) / 10).tolist():
        sender = int(draws.integers(-1, 6))
        to = draws.choice([ALL, (sender + 1) % 6, CONTROLLER if sender >= 0 else 0])
        sends.append((time, sender, int(to), int(draws.choice([6, 40, 250]))))
    return [*sends, (19.999, 0, CONTROLLER, 6)]


@pytest.mark.parametrize("profile", OWN)
def test_a_profile_selects_its_access_and_an_access_brings_its_figures(profile):
    by_profile = Channel.read({"profile": profile})
    by_access = Channel.read({"access": OWN[profile], "broker": profile == "mqtt"})
    for way in ("up", "down"):
        assert dict(by_access.link(way)) == dict(by_profile.link(way)) | {"profile": None}


@pytest.mark.parametrize("more", [{}, {"broadcast": False, "queue": 3}, {"shared": False}])
@pytest.mark.parametrize("profile", OWN)
def test_the_copies_balance_and_a_trace_changes_nothing(carry, profile, more):
    channel = {"profile": profile, "loss": 0.2, "jitter": "30ms", "duplicate": 0.1} | more
    found, copies = carry(busy_traffic(), channel, 6, begin_s=5, end_s=20)
    summary, fates = found.summary, copies.fate[copies["at"] >= 5]
    assert summary["copies_offered"] + summary["copies_duplicated"] == len(fates)
    assert summary["copies_delivered"] == (fates == "delivered").sum()
    assert summary["copies_in_flight"] == (fates == "in-flight").sum() > 0
    drops = {row["reason"]: row["copies"] for row in found.tables.get("Dropped copies", ())}
    assert drops == fates[~fates.isin(["delivered", "in-flight"])].value_counts().to_dict()
    assert (summary["link_utilisation"] or 0) <= 1
    plain = carry(busy_traffic(), channel, 6, begin_s=5, end_s=20, traced=False, fold_every=7)
    assert plain[0].summary == pytest.approx(summary)


@pytest.mark.parametrize("profile", CONTENDED)
def test_senders_with_media_of_their_own_never_collide(rounds, profile):
    found, copies = rounds({"profile": profile, "shared": False}, 50, 0, 2)
    assert (copies.fate == "delivered").all() and found.summary["mac_collisions"] == 0


@pytest.mark.parametrize("profile", ["6lowpan", "g3-plc"])
def test_a_duty_cycle_is_waited_out(carry, profile):
    channel = {"profile": profile, "duty_cycle": 0.001}
    air_s = Channel.read(channel).link("up").air_us(20) / SECOND
    _, copies = carry([(0, 0, CONTROLLER, 20)] * 3, channel)
    assert np.diff(copies["at"]) == pytest.approx([1000 * air_s] * 2, rel=0.01)


@pytest.mark.parametrize("profile", OWN)
def test_the_allowance_covers_the_controller_s_messages(carry, profile):
    _, copies = carry([(0, CONTROLLER, node, 12) for node in range(20)], {"profile": profile}, 20)
    allowance_s = Channel.read({"profile": profile}).allowance_us("down", 20) / SECOND
    assert copies["at"].max() <= allowance_s < 2 * copies["at"].max() + 1.5


@pytest.mark.parametrize("profile", OWN)
def test_traced_frames_and_the_report_agree_with_the_summary(tmp_path, profile):
    changes = SMALL | {"channel.profile": profile}
    result = loadweave.run("peak-shaving", changes, trace=tmp_path / "t", frames=True)
    summary, trace = result.summary, Trace(tmp_path / "t")
    rows = list(trace.copies(None, range(FOREVER)))
    frames = [row for row in rows if row.is_frame]
    assert len(rows) - len(frames) == summary["copies_offered"] + summary["copies_duplicated"]
    assert sum(not row.fate.startswith("ack:") for row in frames) == summary["mac_frames"]
    assert sum(row.fate.startswith("retry:") for row in frames) == summary["mac_retries"]
    assert sum(row.fate_us - row.sent_us for row in frames) / SECOND == (summary["mac_air_s"] or 0)
    assert list(listing.as_table(trace, rows))[-1].endswith(f"copies, {len(frames):,} frames")
    assert summary == loadweave.run("peak-shaving", changes).summary
    assert result.series["mac_retries"].sum() == summary["mac_retries"]


@pytest.mark.parametrize(
    ("changes", "traced", "cause"),
    [
        ({"channel.profile": "6lowpan"}, False, "name its file"),
        ({}, True, "no frames to trace"),
        ({"channel.access": "aloha"}, True, "channel.access: must be 'ideal', 'csma'"),
        ({"channel.spreading_factor": 13}, True, "channel.spreading_factor"),
        ({"channel.qos": 2}, True, "channel.qos"),
        ({"channel.keep_alive": "1ms"}, True, "under the limit of 1 s"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, changes, traced, cause):
    with pytest.raises(InputError, match=cause):
        loadweave.run(
            "peak-shaving", changes, trace=tmp_path / "t" if traced else None, frames=True
        )
    assert not list(tmp_path.iterdir())
