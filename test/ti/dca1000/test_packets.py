import random
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.ti.dca1000 import pcap
from cloud_radar_ros.ti.dca1000.packets import FrameAssembler
from cloud_radar_ros.ti.live.clock import FrameClock
from fake_boards import datagrams

SIZE = 32_768
STREAM = random.Random(0).randbytes(12 * SIZE + 1456)
PACKETS = datagrams(STREAM)
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def sent(index, size=SIZE):
    return STREAM[index * size : (index + 1) * size]


def assemble(packets, size=SIZE, wait_for_tail=True):
    assembler = FrameAssembler(size, wait_for_tail=wait_for_tail)
    return [frame for packet in packets for frame in assembler.feed(packet)], assembler.counters


@pytest.mark.parametrize("size", [512, 1456, 2912, 20_480, SIZE])
def test_packets_that_straddle_frames_cost_no_frame(size):
    frames, counters = assemble(PACKETS, size)
    assert [frame.data for frame in frames] == [sent(n, size) for n in range(len(PACKETS) * 1456 // size)]
    assert counters["packets_lost"] == counters["frames_lost"] == counters["frames_damaged"] == 0


def test_a_frame_is_finished_without_the_tail_that_the_card_holds():
    assembler = FrameAssembler(SIZE)
    for count, packet in enumerate(PACKETS, 1):
        for frame in assembler.feed(packet):
            kept = 1456 * count - frame.index * SIZE
            assert SIZE - 1456 < kept <= SIZE
            assert frame.data == sent(frame.index)[:kept] + bytes(SIZE - kept)
    assert assembler.counters["frames_received"] == 12
    assert assembler.counters["frames_damaged"] == assembler.counters["packets_lost"] == 0


def test_a_tail_that_is_much_of_its_frame_is_awaited():
    assert assemble(PACKETS[:2], 4096, wait_for_tail=False)[0] == []


def test_a_lost_packet_is_zero_flagged_and_counted():
    frames, counters = assemble(PACKETS[:3] + PACKETS[4:])
    assert frames[0].data == sent(0)[: 3 * 1456] + bytes(1456) + sent(0)[4 * 1456 :]
    assert [frame.lost_bytes for frame in frames] == [1456] + 11 * [0]
    assert (counters["packets_lost"], counters["frames_damaged"], counters["frames_lost"]) == (1, 1, 0)


def test_a_damaged_frame_does_not_wait_for_the_next():
    assembler = FrameAssembler(SIZE)
    assert not any(assembler.feed(packet, 5.0) for packet in PACKETS[1:22])
    assert assembler.expire(5.001) == []
    assert [frame.lost_bytes for frame in assembler.expire(5.02)] == [1456]


def test_an_outage_counts_as_lost_frames():
    frames, counters = assemble(PACKETS[:46] + PACKETS[180:])
    assert [frame.index for frame in frames] == [0, 1, 8, 9, 10, 11]
    assert counters["frames_lost"] == 6


def test_counters_that_start_again_are_followed():
    frames, _ = assemble(PACKETS + PACKETS)
    assert [frame.data for frame in frames] == 2 * [sent(n) for n in range(12)]


def test_a_real_recording_gives_its_stated_samples(shared):
    path = shared / "ti/data/raw/capture_std_pcap/test_one_frame.pcap"
    file = path.read_bytes()
    packets = [file[each.position :][: each.length] for each in pcap.datagrams(path) if each.port == 4098]
    (frame,), _ = assemble(packets, 16_384)
    assert struct.unpack_from("<4h", frame.data, 8 * (4065 // 2))[1::2] == (120, 223)
    (early,), _ = assemble(packets[:-1], 16_384, wait_for_tail=False)
    assert early.data == frame.data[:-368] + bytes(368)


@seeded
@given(st.integers(0, 2**32))
def test_reordering_and_duplicates_change_nothing(seed):
    rng = random.Random(seed)
    copies = [
        (place + rng.uniform(0, 5), packet) for place, packet in enumerate(PACKETS) for _ in range(rng.randint(1, 2))
    ]
    frames, counters = assemble(packet for _, packet in sorted(copies))
    assert [frame.data for frame in frames] == [sent(n) for n in range(12)]
    assert counters["packets_lost"] == 0


HARMS = (
    lambda packet, rng: [],
    lambda packet, rng: [packet[: rng.randrange(len(packet))]],
    lambda packet, rng: [packet[rng.randint(1, 20) :]],
    lambda packet, rng: [rng.randbytes(rng.randrange(2000)), packet],
    lambda packet, rng: [packet[: (at := rng.randrange(10))] + rng.randbytes(1) + packet[at + 1 :]],
    lambda packet, rng: [rng.choice(PACKETS[:170]), packet],
    lambda packet, rng: datagrams(bytes(3000), rng.randrange(2**47), rng.randrange(2**31)),
)


@seeded
@given(st.integers(0, 2**32), st.floats(0, 1), st.sets(st.sampled_from(range(len(HARMS))), min_size=1))
def test_the_stream_recovers_at_the_next_good_frame(seed, share, kinds):
    rng, packets = random.Random(seed), []
    for packet in PACKETS[:180]:  # packet 180 begins frame 8
        packets += HARMS[rng.choice(sorted(kinds))](packet, rng) if rng.random() < share else [packet]
    frames, _ = assemble(packets + PACKETS[180:])
    assert [(frame.index, frame.data) for frame in frames[-4:]] == [(n, sent(n)) for n in range(8, 12)]


@pytest.mark.parametrize("step", [0, 1, 23, -23, 60, -60, 10**5])
def test_memory_is_bounded_whatever_the_counts(step):
    assembler = FrameAssembler(SIZE)
    tracemalloc.start()
    for turn in range(600):
        place = (turn // 3 * step) % 2**31 + turn % 3 * 2
        assembler.feed(datagrams(bytes(1456), 1456 * place, place + 1)[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * SIZE


def test_frame_times_shed_their_delays_and_follow_a_drifting_crystal():
    rng, clock = random.Random(1), FrameClock(0.05)
    for index in range(5000):
        true_s = index * 0.05 * (1 + 1e-4)
        delay_s = 0.0 if index % 10 == 0 else rng.uniform(0, 0.2)
        assert clock.date(index, true_s + delay_s) == pytest.approx(true_s, abs=1e-4)


def test_triggered_frames_keep_their_own_times():
    clock = FrameClock(None)
    assert [clock.date(index, time_s) for index, time_s in enumerate([1.0, 1.7, 9.0])] == [1.0, 1.7, 9.0]
