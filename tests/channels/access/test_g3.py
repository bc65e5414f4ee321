"""G3-PLC, against times worked out by hand from vendors' constants."""

import pytest

from loadweave import ALL, CONTROLLER
from loadweave.channels.access.g3 import after_busy_line, narrowed

G3 = {"profile": "g3-plc"}
SLOT_US, FRAME_US = 1390, 15_115 + 28 * 695


@pytest.mark.parametrize(
    ("modulation", "sender", "to", "held_ms"),
    [
        ("normal", 0, CONTROLLER, 71.9),
        ("robust", 0, CONTROLLER, 116.4),
        ("normal", CONTROLLER, ALL, 51.3),
    ],
)
def test_a_frame_holds_the_line_with_its_spaces(carry, modulation, sender, to, held_ms):
    summary = carry([(1, sender, to, 6)], G3 | {"modulation": modulation})[0].summary
    assert 1e6 * summary["link_utilisation"] == pytest.approx(held_ms, abs=0.05)
    assert 1e6 * summary["link_demand"] == pytest.approx(held_ms, abs=0.05)


def test_a_lone_sender_waits_out_the_reserved_slots_and_its_window(rounds):
    _, copies = rounds(G3, 1, 0, 200, size=6)
    assert set((copies.delay * 1e6).round()) == {(8 + n) * SLOT_US + FRAME_US for n in range(8)}


def test_two_senders_collide_when_they_draw_the_same_slot(carry):
    """Both windows are at their least again after a success, so that is one time in eight."""
    sends = [(10 * k, node, CONTROLLER, 6) for k in range(1000) for node in (0, 1)]
    found, copies = carry(sends, G3, end_s=10_000, fold_every=1000)
    assert (copies.groupby("sent").delay.min() > 0.2).mean() == pytest.approx(1 / 8, abs=0.025)
    assert found.summary["mac_collisions"] == found.summary["mac_retries"] > 0


def test_a_burst_becomes_delay_and_only_a_large_one_loss(rounds):
    _, copies = rounds(G3, 50, 0, 4, size=6)
    assert (copies.fate == "delivered").all() and copies.delay.max() > 50 * 0.072
    assert {"channel-busy", "collision"} < set(rounds(G3, 200, 0, 1, size=6)[1].fate)


def test_a_missing_acknowledgement_costs_silence_and_a_retry(carry):
    found, copies = carry([(0, 0, CONTROLLER, 6)], G3 | {"down": {"loss": 1}})
    assert (found.summary["mac_retries"], found.summary["copies_duplicated"]) == (5, 5)
    gaps_us = (copies["at"].sort_values().diff().dropna() * 1e6).round() - 201_000 - FRAME_US
    assert set(gaps_us / SLOT_US) <= set(range(8, 16))


def test_the_window_doubles_and_is_narrowed_for_fairness_and_by_success():
    windows = [8]
    for findings in range(1, 31):
        windows.append(after_busy_line(windows[-1], findings))
    assert windows[:7] == [8, 16, 32, 64, 128, 256, 256]
    assert windows[14::5] == [256, 192, 128, 64] and windows[30] == 8
    assert (narrowed(256), narrowed(64)) == (192, 8)


def test_the_robust_mode_has_smaller_frames(carry):
    sends = [(0, 0, CONTROLLER, 98)]
    assert carry(sends, G3)[0].summary["mac_frames"] == 1
    assert carry(sends, G3 | {"modulation": "robust"})[0].summary["mac_frames"] == 2
