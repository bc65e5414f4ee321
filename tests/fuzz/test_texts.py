"""Durations, requirements, ranges and grids: each is read and reads back, or is refused."""

from contextlib import suppress
from math import isfinite

from hypothesis import given
from hypothesis import strategies as st

from loadweave import InputError
from loadweave.des.units import LONGEST_US, format_duration, parse_duration, parse_temperature
from loadweave.scenarios.schema.overrides import parse_assignment
from loadweave.scenarios.schema.requirements import Requirement
from loadweave.studies.grid import checked_axes, parse_axes
from loadweave.studies.tolerance import Range

NUMBERS = st.one_of(
    st.sampled_from(["0", "1", "-1", ".5", "5.", "1e400", "1e308", "-1e308", "1e-320", "nan", "٣"]),
    st.integers(0, 10**25).map(str),
    st.floats().map(str),
)


def texts(*words):
    """Right pieces in any order reach further than random letters do."""
    pieces = st.one_of(NUMBERS, st.sampled_from([*words, " "]), st.text(max_size=2))
    return st.lists(pieces, max_size=6).map("".join)


UNITS = st.sampled_from(["us", "µs", "ms", "s", "min", "h", "d", "H", ""])
AMOUNTS = st.tuples(NUMBERS, UNITS).map("".join)


def test_durations_and_temperatures(fuzz):
    @fuzz(200)
    @given(st.one_of(AMOUNTS, texts("s", "min", "d", "F", "°C"), st.floats(), st.binary()))
    def check(value):
        with suppress(ValueError):
            assert -273.15 <= parse_temperature(value) < float("inf")
        try:
            time_us = parse_duration(value)
        except ValueError as error:
            assert repr(value) in str(error)
        else:
            assert type(time_us) is int and 0 <= time_us <= LONGEST_US
            assert parse_duration(format_duration(time_us)) == time_us


def test_requirements(fuzz):
    relations = ["<", "<=", "==", "!=", ">=", "=", "=>"]
    sides = texts("a", "text", "none", "absent") | st.sampled_from(["a", "text", "none"])

    @fuzz(200)
    @given(sides, st.sampled_from(relations), sides | NUMBERS)
    def check(key, relation, limit):
        try:
            requirement = Requirement.parse(key + relation + limit)
        except InputError:
            return
        assert str(Requirement.parse(str(requirement))) == str(requirement)
        with suppress(InputError):
            assert requirement.holds({"a": 1.0, "text": "x", "none": None}) in (True, False)


def test_ranges_to_search(fuzz):
    @fuzz(150)
    @given(AMOUNTS | NUMBERS | texts(":"), AMOUNTS | NUMBERS)
    def check(low, high):
        with suppress(InputError):
            span = Range.parse(f"key={low}:{high}")
            assert all(isfinite(x) and span.low <= x <= span.high for x in span.scan())
            span.setting(span.between(span.low, span.high))


def test_assignments_and_grids(fuzz):
    @fuzz(150)
    @given(texts("=", ",", "[", "]", "{", "}", '"', "'", "\\", "a", "\n", "2020-01-01", "07:32:00"))
    def check(text):
        assert parse_assignment(f"key={text}")[0] == "key"
        with suppress(InputError):
            assert checked_axes(parse_axes([f"key={text}"]))["key"]
