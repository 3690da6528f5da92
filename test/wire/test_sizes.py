"""Holds the plain messages and their sizes to the generated messages and rclpy's serialisation."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cloud_radar_ros.bags.codec import Codec, type_name
from cloud_radar_ros.wire import messages, sizes

serialization = pytest.importorskip("rclpy.serialization", reason="needs ROS 2")

from cloud_radar_ros import msg  # noqa: E402
from cloud_radar_ros.nodes.convert import from_ros, to_ros  # noqa: E402

CODEC = Codec(frame_id="hall")
quick = settings(max_examples=50, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
single, double = st.floats(-(2.0**100), 2.0**100, width=32), st.floats(-1e9, 1e9)


def unsigned(bits):
    return st.integers(0, 2**bits - 1)


def signed(bits):
    return st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def several(element, most=5):
    return st.lists(element, max_size=most).map(tuple)


def exactly(count, element):
    return st.tuples(*[element] * count)


payload = st.binary(max_size=13)
windows = st.builds(
    messages.SpectralWindow,
    unsigned(32),
    single,
    single,
    single,
    unsigned(32),
    unsigned(16),
    *[unsigned(8)] * 7,
    payload,
)
reports = st.builds(messages.Report, unsigned(16), signed(16), signed(16), signed(8), unsigned(8))
batches = st.builds(
    messages.Batch,
    *(signed(64), double, unsigned(16), unsigned(8), unsigned(8)),
    *(st.just(()) | exactly(10, single), several(reports), several(windows)),
)
cue = st.builds(messages.Cue, unsigned(32), exactly(4, single), single, single, single)
correction = st.builds(messages.PoseCorrection, unsigned(32), *[single] * 4)
cues = st.builds(messages.Cues, double, double, st.booleans(), several(cue), several(correction), unsigned(32))
allocations = st.builds(
    messages.Allocation,
    *(signed(64), double, double, single, unsigned(32), st.booleans(), several(unsigned(32)), payload, payload),
    *(several(unsigned(32)), several(unsigned(32)), several(signed(16)), several(signed(16))),
    *(several(unsigned(16)), unsigned(32), unsigned(32)),
)
capacities = st.builds(messages.Capacities, signed(64), several(unsigned(32)), several(unsigned(32)))
target = st.builds(
    messages.Target,
    *(unsigned(32), st.booleans(), exactly(3, double), exactly(3, double), exactly(36, double)),
    several(st.sampled_from(["west", "Süd 2"])),
    *(st.sampled_from(["person", "vehicle", "unknown"]), exactly(3, single), single),
)
targets = st.builds(
    messages.Targets,
    st.integers(0, 2**20).map(lambda n: n / 8),
    signed(64),
    double,
    single,
    unsigned(32),
    several(target, 2),
)
stamps = st.integers(0, 2**20).map(lambda n: n / 8)
words = st.sampled_from(["", "clear", "Tür 2"])
zone_state = st.builds(messages.ZoneState, words, words, unsigned(16), unsigned(16), several(unsigned(32)), words)
zone_events = st.builds(messages.ZoneEvent, stamps, signed(64), double, words, words, unsigned(32), words)
zones = st.builds(messages.Zones, stamps, signed(64), several(zone_state), several(zone_events))


@pytest.mark.parametrize(
    ("strategy", "size"),
    [(batches, sizes.batch_bytes), (cues, sizes.cues_bytes), (allocations, sizes.allocation_bytes)],
)
@quick
@given(data=st.data())
def test_sizes_are_those_of_rclpy_padded_as_on_the_wire(strategy, size, data):
    plain = data.draw(strategy)
    serialised = len(serialization.serialize_message(to_ros(plain)))
    assert size(plain) == serialised + -serialised % 4


@quick
@given(batches | cues | allocations | capacities | targets | zones | zone_events)
def test_a_message_survives_serialisation(plain):
    message = to_ros(plain)
    assert from_ros(serialization.deserialize_message(serialization.serialize_message(message), type(message))) == plain


@quick
@given(targets | zones | zone_events)
def test_nodes_and_bags_name_the_frame_alike(plain):
    message = to_ros(plain, "hall")
    assert message.header.frame_id == "hall"
    assert serialization.deserialize_message(CODEC.encode(plain), type(message)) == message
    assert CODEC.decode(type_name(type(plain)), serialization.serialize_message(message)) == plain


@pytest.mark.parametrize("kind", [kind for kind in vars(messages).values() if is_dataclass(kind)])
def test_twins_have_the_same_fields(kind):
    names = [field.name.replace("stamp_s", "header") for field in fields(kind)]
    if kind is messages.Targets:
        names.remove("zones")
    assert names == list(getattr(msg, kind.__name__).get_fields_and_field_types())


def test_numpy_scalars_and_integers_in_float_fields_arrive_intact():
    message = to_ros(messages.Cues(3, np.float32(0.5), np.True_, (messages.Cue(np.int64(7), np.arange(4), 1, 2),)))
    arrived = serialization.deserialize_message(serialization.serialize_message(message), msg.Cues)
    assert from_ros(arrived) == messages.Cues(3.0, 0.5, True, (messages.Cue(7, (0.0, 1.0, 2.0, 3.0), 1.0, 2.0),))
