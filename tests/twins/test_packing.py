"""Both twins against msgpack itself: the same bytes, the same values and types, the same errors."""

import ctypes
import struct
from enum import IntEnum
from math import inf, nan

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from .pairs import exactly, examples, outcome, twins

compiled, plain = twins("channels.packing")


class Code(IntEnum):
    ONE = 1
    WIDE = 70_000


class Whole(int):
    pass


class Real(float):
    pass


BOUNDARIES = sorted(
    {
        sign * 2**bits + off
        for bits in (0, 5, 7, 8, 15, 16, 31, 32, 63, 64, 200)
        for sign in (1, -1)
        for off in (-1, 0, 1)
    }
)
SIGNED_64 = [value for value in BOUNDARIES if -(2**63) <= value < 2**63]
MARKED_NAN = struct.unpack(">d", bytes.fromhex("fff8000000000123"))[0]
ODD = [
    *(True, False, None, 0.0, -0.0, 1.0, 5e-324, 1e308, inf, -inf, nan, MARKED_NAN),
    *(Code.ONE, Code.WIDE, Whole(-200), Whole(2**64), Real(0.5)),
    *(np.int64(3), np.uint8(3), np.bool_(True), np.float64(0.5), np.float32(0.5), np.arange(2)),
    *("", "band", "\ud800", b"", bytes(300), bytearray(2), (), [1, [2.0, (True,)]], {"a": 1}),
    *({1: 2}, {1}, 1j, msgpack.ExtType(1, b"x")),
]
WHOLES = st.sampled_from(SIGNED_64) | st.integers(-(2**63), 2**63 - 1)
NUMBERS = st.one_of(WHOLES, st.booleans(), st.floats())
ANYTHING = st.recursive(
    NUMBERS | st.integers() | st.sampled_from(BOUNDARIES + ODD), st.lists, max_leaves=4
)
MESSAGES = (st.lists(NUMBERS, max_size=17) | st.lists(NUMBERS | ANYTHING, max_size=6)).map(tuple)
FORMS = {0xCC: "B", 0xCD: "H", 0xCE: "I", 0xCF: "Q", 0xD0: "b", 0xD1: "h", 0xD2: "i", 0xD3: "q"}


@pytest.fixture(scope="module", params=[compiled, plain], ids=["compiled", "plain"])
def module(request):
    return request.param


def verdict(function, argument):
    try:
        return exactly(function(argument))
    except Exception as error:
        return type(error), str(error)


def check_unpacking(module, payload):
    assert verdict(module.unpack, payload) == verdict(msgpack.unpackb, payload), payload


def check_both_ways(module, packer, message):
    assert verdict(packer.pack, message) == verdict(msgpack.packb, message), message
    if not isinstance(outcome(msgpack.packb, message), type):
        check_unpacking(module, packer.pack(message))


def test_every_boundary_and_odd_value_in_every_place(module):
    packer = module.Packer()
    for value in BOUNDARIES + ODD:
        for message in ((value,), (value, 1), (1, value), (300, value, 0.5)):
            check_both_ways(module, packer, message)


@pytest.mark.parametrize("value", [1, -(2**63), 0.5, True])
def test_every_length_up_to_a_longer_header(module, value):
    packer = module.Packer()
    for length in range(19):
        check_both_ways(module, packer, (value,) * length)


@examples(200)
@given(st.lists(MESSAGES, min_size=1, max_size=3))
def test_any_messages_by_one_packer(module, messages):
    packer = module.Packer()
    for message in messages:
        check_both_ways(module, packer, message)


def test_pairs_at_every_boundary(module):
    packer = module.Packer()
    for first in SIGNED_64:
        for second in SIGNED_64:
            for message in ((99, first, second), (first, second, 0)):
                assert packer.pair(message) == msgpack.packb(message)


@examples(100)
@given(st.tuples(WHOLES, WHOLES, WHOLES))
def test_any_pair(module, message):
    assert module.Packer().pair(message) == msgpack.packb(message)


def test_numbers_in_a_wider_form_than_they_need(module):
    for mark, form in FORMS.items():
        for value in BOUNDARIES:
            if not isinstance(outcome(struct.pack, f">{form}", value), type):
                check_unpacking(module, struct.pack(f">BB{form}", 0x91, mark, value))


def test_every_header_and_mark_before_any_number_of_bytes(module):
    for byte in range(256):
        for size in range(11):
            for filling in (b"\x01", b"\xff"):
                check_unpacking(module, bytes([byte]) + filling * size)
                check_unpacking(module, bytes([0x91, byte]) + filling * size)


@examples(100)
@given(st.lists(NUMBERS, max_size=16), st.binary(min_size=1, max_size=2))
def test_a_payload_that_is_cut_short_or_goes_on(module, message, more):
    payload = msgpack.packb(message) + more
    for size in range(len(payload) + 1):
        check_unpacking(module, payload[:size])


@examples(200)
@given(st.lists(NUMBERS, max_size=6), st.integers(0, 60), st.integers(0, 255))
def test_a_payload_with_one_wrong_byte(module, message, place, byte):
    payload = bytearray(msgpack.packb(message))
    payload[place % len(payload)] = byte
    check_unpacking(module, bytes(payload))


@examples(300)
@given(st.sampled_from([b"", b"\x91", b"\x93", b"\x9f"]), st.binary(max_size=30))
def test_random_bytes(module, header, rest):
    check_unpacking(module, header + rest)


HOLDERS = {
    "itself": (lambda payload: payload, bytes),
    "in a list": (lambda payload: [payload], b"".join),
    "as a key": (lambda payload: {payload: None}, b"".join),
    "by a view": (memoryview, bytes),
    "by an array": (lambda payload: np.frombuffer(payload, np.uint8), bytes),
    "by a pointer": (ctypes.c_char_p, lambda pointer: pointer.value),
}


@pytest.mark.parametrize("method", ["pack", "pair"])
@pytest.mark.parametrize("holder", HOLDERS)
def test_a_payload_that_is_kept_is_never_overwritten(module, method, holder):
    pack, (hold, read) = getattr(module.Packer(), method), HOLDERS[holder]
    kept = []
    for value in range(1, 20):
        kept.append(hold(pack((1, 2, value))))
        pack((3, 4, 5))
    assert [*map(read, kept)] == [msgpack.packb((1, 2, value)) for value in range(1, 20)]


@pytest.mark.parametrize("method", ["pack", "pair"])
def test_a_payload_never_has_the_hash_of_an_earlier_one(module, method):
    pack = getattr(module.Packer(), method)
    hashes = [hash(pack((1, 2, value))) for value in range(20)]
    assert hashes == [hash(msgpack.packb((1, 2, value))) for value in range(20)]


@examples(100)
@given(st.lists(st.tuples(st.lists(st.integers(0, 300), max_size=3), st.integers(0, 3))))
def test_any_mix_of_keeping_hashing_and_dropping(module, sends):
    packer, kept = module.Packer(), []
    for fields, use in sends:
        payload, expected = packer.pack(tuple(fields)), msgpack.packb(fields)
        assert payload == expected
        if use & 1:
            assert hash(payload) == hash(expected)
        if use & 2:
            kept.append((payload, expected))
        del payload
    assert all(payload == expected for payload, expected in kept)
