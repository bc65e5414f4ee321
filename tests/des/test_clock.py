"""Order within an instant, timers, a node's use of them, and SimPy's ways to run."""

from functools import partial

import numpy as np
import pytest
import simpy
from simpy.core import EmptySchedule, StopSimulation

from loadweave.des.clock import Clock, Phase
from loadweave.des.timers import Timers

ORDER = ["OPEN", "LOAD", "AGENT", "DELIVERY", "CONTROL", "ACT", "AUDIT"]


def test_an_instant_runs_by_phase_and_then_in_the_order_of_setting():
    clock, seen = Clock(), []
    clock.call_at(6, partial(seen.append, "later"), Phase.OPEN)
    for turn in range(3):
        for name in reversed(ORDER):
            clock.call_at(5, partial(seen.append, (name, turn)), getattr(Phase, name))
    clock.run_until(7)
    assert seen == [(name, turn) for name in ORDER for turn in range(3)] + ["later"]


def test_an_event_for_an_earlier_phase_of_this_instant_runs_next():
    clock, seen = Clock(), []
    deliver = partial(seen.append, "delivery")
    clock.call_at(5, lambda: clock.call_at(5, deliver, Phase.DELIVERY), Phase.CONTROL)
    clock.call_at(5, partial(seen.append, "control"), Phase.CONTROL)
    clock.run_until(6)
    assert seen == ["delivery", "control"]


def test_a_run_stops_before_a_phase_and_resumes_there():
    clock, seen = Clock(), []
    for name in ORDER:
        clock.call_at(5, partial(seen.append, name), getattr(Phase, name))
    clock.run_until(5)
    assert (clock.now, seen) == (5, [])
    clock.run_until(5, Phase.CONTROL)
    assert seen == ORDER[:4]
    clock.run_until(9)
    assert (clock.now, seen) == (9, ORDER)


def test_pause_ends_a_run_early():
    clock, seen = Clock(), []
    clock.call_at(5, lambda: clock.pause(Phase.CONTROL))
    for name in ("DELIVERY", "CONTROL"):
        clock.call_at(5, partial(seen.append, name), getattr(Phase, name))
    clock.run_until(100)
    assert (clock.now, seen, clock.next_time()) == (5, ["DELIVERY"], 5)


def test_a_timer_can_be_cancelled_even_in_its_own_instant():
    clock, seen = Clock(), []
    timers = [clock.call_at(5, partial(seen.append, n), Phase.ACT) for n in range(3)]
    timers[0].cancel()
    timers[0].cancel()
    clock.call_at(5, timers[1].cancel, Phase.DELIVERY)
    clock.run_until(6)
    timers[2].cancel()
    clock.run_until(9)
    assert seen == [2]


@pytest.mark.parametrize("time", [9, 10.5, 11.0])
def test_a_timer_needs_a_whole_time_that_is_not_past(time):
    clock = Clock()
    clock.run_until(10)
    with pytest.raises(ValueError, match="whole time"):
        clock.call_at(time, print)


@pytest.mark.parametrize("drive", [lambda clock: clock.run_until(1), Clock.run, Clock.step])
def test_a_fractional_simpy_delay_is_refused(drive):
    clock = Clock()
    clock.timeout(0.5)
    with pytest.raises(ValueError, match="whole microseconds"):
        drive(clock)


def test_a_late_listener_joins_a_beat_on_its_marks():
    clock, early, late = Clock(), [], []
    Timers(clock).every(10, early.append, first=3)
    clock.run_until(15)
    Timers(clock).every(10, late.append, first=3)
    clock.run_until(40)
    assert (early, late) == ([3, 13, 23, 33], [23, 33])


def test_closing_ends_all_of_one_nodes_timers_and_none_of_anothers():
    clock = Clock()

    def start():
        timers, seen = Timers(clock), []

        def process():
            while True:
                yield clock.timeout(12)
                seen.append(timers.now)

        timers.process(process())
        timers.every(10, seen.append)
        timers.call_at(21, lambda: seen.append(timers.now))
        return timers, seen

    (closed, cut_short), (_, whole) = start(), start()
    clock.run_until(15)
    closed.close()
    clock.run_until(25)
    assert cut_short == [0, 10, 12]
    assert whole == [0, 10, 12, 20, 21, 24]


def charge_three_cars(env, seen):
    """They share one charger, and the second is called away. Gives the third car's process."""
    charger = simpy.Resource(env)

    def car(number):
        with charger.request() as turn:
            yield turn
            seen.append((env.now, number, "starts"))
            try:
                yield env.timeout(10)
            except simpy.Interrupt:
                seen.append((env.now, number, "is called away"))
        return env.now

    cars = [env.process(car(number)) for number in range(3)]
    env.timeout(14).callbacks.append(lambda _: cars[1].interrupt())
    env.timeout(50)
    return cars[2]


def step_by_step(env, _):
    times = []
    while env.peek() < float("inf"):
        times.append((env.peek(), env.step(), env.now))
    with pytest.raises(EmptySchedule):
        env.step()
    return times


def stopped_by_a_callback(env, _):
    env.timeout(12, "enough").callbacks.append(StopSimulation.callback)
    return env.run(40)


DRIVES = {
    "to the end": (lambda env, _: env.run(), 53),
    "to the time of an event": (lambda env, _: env.run(until=13), 13),
    "past the last event": (lambda env, _: env.run(until=99), 99),
    "through a process": (lambda env, car: env.run(until=car), 27),
    "through an event that is past": (lambda env, car: [env.run(30), env.run(car)], 30),
    "through a condition": (lambda env, car: len(env.run(car | env.timeout(5)).events), 8),
    "in pieces": (lambda env, car: [env.run(5), env.run(17), env.run(car), env.run()], 53),
    "step by step": (step_by_step, 53),
    "until stopped": (stopped_by_a_callback, 15),
}


@pytest.mark.parametrize(("drive", "end"), DRIVES.values(), ids=DRIVES)
def test_a_simpy_program_runs_as_it_does_in_simpy(drive, end):
    def outcome(env):
        seen = []
        return drive(env, charge_three_cars(env, seen)), seen, env.now

    ours = outcome(Clock(3))
    assert ours == outcome(simpy.Environment(3))
    assert ours[-1] == end


def test_run_step_and_run_until_can_be_mixed_and_keep_the_phases():
    clock, seen = Clock(), []
    timers = {
        name: clock.call_at(5, partial(seen.append, name), getattr(Phase, name))
        for name in reversed(ORDER)
    }
    clock.run(5)
    assert (clock.now, clock.peek(), seen) == (5, 5, [])
    clock.step()
    assert seen == ORDER[:1]
    clock.run_until(5, Phase.DELIVERY)
    clock.run(timers["CONTROL"])
    assert seen == ORDER[:5]
    clock.run()
    assert (clock.now, seen) == (5, ORDER)


def test_a_pause_does_not_cut_run_short():
    clock, ticks = Clock(), []
    Timers(clock).every(10, ticks.append)
    clock.call_at(5, lambda: clock.pause(Phase.CONTROL))
    clock.run(25)
    assert (clock.now, ticks) == (25, [0, 10, 20])


@pytest.mark.parametrize("until", [1e6, np.int64(1_000_000)])
def test_run_keeps_the_time_an_integer(until):
    clock = Clock()
    clock.run(until)
    assert (clock.now, type(clock.now)) == (1_000_000, int)


@pytest.mark.parametrize("until", [9, 10, 10.5, float("inf"), float("nan")])
def test_run_needs_a_whole_time_that_is_to_come(until):
    with pytest.raises(ValueError, match="whole time after 10"):
        Clock(10).run(until)


def test_run_says_so_if_its_event_never_happens():
    clock = Clock()
    cancelled = clock.call_at(5, print)
    clock.call_at(2, cancelled.cancel)
    for event in (cancelled, clock.event()):
        with pytest.raises(RuntimeError, match="has not happened"):
            clock.run(event)


@pytest.mark.parametrize("until", [None, 9, "the process"])
def test_a_failure_ends_a_run_and_the_clock_can_go_on(until):
    clock = Clock()

    def fail():
        yield clock.timeout(4)
        raise KeyError("fault")

    process = clock.process(fail())
    with pytest.raises(KeyError, match="fault"):
        clock.run(process if until == "the process" else until)
    assert clock.now == 4
    clock.run_until(20)
    assert clock.now == 20


def test_run_raises_the_failure_of_its_event_though_it_was_handled():
    clock = Clock()
    event = clock.event().fail(KeyError("fault"))
    event.defused = True
    with pytest.raises(KeyError, match="fault"):
        clock.run(event)
