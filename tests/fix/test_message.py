import pytest

from gateway.fix.errors import Garbled, Reject
from gateway.fix.message import (
    MAX_MESSAGE_BYTES,
    Frame,
    Message,
    build,
    format_timestamp,
    frame,
    parse_int,
    parse_timestamp,
)
from gateway.fix.tags import FIX42, FIX44, RejectReason
from tests.fix.peers import START_NS, wire

ORDER = wire("8=FIX.4.4|35=D|34=2|11=a|")


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_every_prefix_needs_more(kind):
    buffer = kind(b"xx" + ORDER + ORDER)
    assert {frame(buffer, 2, 2 + n) for n in range(len(ORDER))} == {(Frame.NEED_MORE, 0)}
    assert frame(buffer, 2) == (Frame.COMPLETE, len(ORDER))


@pytest.mark.parametrize(
    ("data", "skip"),
    [
        (b"junk" + ORDER, 4),
        (b"junk8=FI", 4),
        (b"x", 1),
        (b"8=FIX.4.4\x019=-5\x01" + ORDER, 15),
        (ORDER.replace(b"11=a", b"11=b") + ORDER, len(ORDER)),
    ],
)
def test_garbage_is_skipped_up_to_what_may_be_a_message(data, skip):
    assert frame(data) == (Frame.GARBLED, skip)


def test_nested_headers_are_skipped_in_one_step():
    data = b"x=\x0110=000\x01"
    for _ in range(1000):
        data = b"8=FIX.4.4\x019=%d\x01%b" % (len(data) - 7, data)
    assert frame(data) == (Frame.GARBLED, len(data))


def test_the_size_limit_is_exact_and_known_from_the_header():
    largest = build(FIX44, b"D", [(58, "x" * (MAX_MESSAGE_BYTES - 34))])
    assert frame(largest) == (Frame.COMPLETE, MAX_MESSAGE_BYTES)
    assert frame(build(FIX44, b"D", [(58, "x" * (MAX_MESSAGE_BYTES - 33))])[:20])[0] is Frame.TOO_LARGE


@pytest.mark.parametrize("text", ["8=FIX.4.4|34=2|35=0|", "8=FIX.4.4|35=0|x=1|", "8=FIX.4.4|35=0||"])
def test_what_is_not_fields_is_garbled(text):
    with pytest.raises(Garbled):
        Message(wire(text))


def test_build_writes_each_kind_of_value():
    fields = [(34, 2), (43, True), (97, False), (1, None), (58, ""), (11, "a"), (55, b"ES"), (14, 0)]
    assert build(FIX42, b"D", fields) == wire("8=FIX.4.2|35=D|34=2|43=Y|97=N|11=a|55=ES|14=0|")


@pytest.mark.parametrize(
    ("version", "fields", "body"),
    [
        (FIX44, [(58, "a\x0138=9")], [(58, b"a 38=9")]),
        (FIX44, [(355, "a\x0138=9")], [(354, b"6"), (355, b"a\x0138=9")]),
        (FIX44, [(354, 1), (355, "a\x0138=9")], [(354, b"6"), (355, b"a\x0138=9")]),
        (FIX44, [(354, 6), (355, "a"), (38, 9)], [(354, b"1"), (355, b"a"), (38, b"9")]),
        (FIX42, [(621, 6), (622, "a\x0138=9")], [(621, b"6"), (622, b"a 38=9")]),
    ],
)
def test_a_value_cannot_add_or_swallow_a_field(version, fields, body):
    assert Message(build(version, b"D", fields)).body == body


def test_groups():
    message = Message(wire("8=FIX.4.4|35=X|268=2|279=0|270=1|9001=x|279=1|270=2|146=0|"))
    first, second = message.group(268, {279, 270, 9001})
    assert (first.get(9001), second.fields) == (b"x", [(279, b"1"), (270, b"2")])
    assert [entry.require_int(270) for entry in message.group(268)] == [1, 2]
    assert message.group(146) == message.group(267) == []
    with pytest.raises(Reject) as caught:
        message.group(268, {279, 270})
    assert (caught.value.reason, caught.value.tag) == (RejectReason.INCORRECT_GROUP_COUNT, 268)


def test_integers():
    assert [parse_int(value) for value in (b"7", b"0" * 30 + b"7", b"-7", b"0")] == [7, 7, -7, 0]
    assert {parse_int(value) for value in (b"", b"+7", b" 7", b"1_0", b"7.0", b"9" * 5000)} == {None}


@pytest.mark.parametrize(
    ("fraction", "ns"), [("", 0), (".012", 12_000_000), (".012345", 12_345_000), (".012345678", 12_345_678)]
)
def test_timestamps(fraction, ns):
    text = f"20231114-22:13:20{fraction}".encode()
    assert parse_timestamp(text) == START_NS + ns
    assert format_timestamp(START_NS + 12_345_678, len(fraction[1:])) == text


def test_a_leap_second_is_a_time_and_a_wrong_date_is_not():
    assert parse_timestamp(b"20161231-23:59:60") == parse_timestamp(b"20170101-00:00:00")
    wrong = (b"20230230-00:00:00", b"00000000-00:00:00", b"20231114", b"20231114-24:00:00", b"20231114-22:13:20.")
    assert {parse_timestamp(value) for value in wrong} == {None}
