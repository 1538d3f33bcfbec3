"""Senders' clocks, on packets whose true times are known."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nasion.devices.timeline import Timeline
from nasion.live.clocks import MarkerClock, Packet, SampleClock, Sender, this_host, unix_offset
from nasion.live.source import now

RATE, SIZE, DELAY = 250, 10, 0.002
HERE = Sender("here", this_host(), 0.0)
UNIX = -unix_offset()
# What each adds to the true time, and what is known of it.
CLOCKS = {
    "lsl": (0.0, HERE),
    "unix": (UNIX, HERE),
    "another machine": (5000.0, Sender("pi", "pi", -5000.0)),
    "another machine of this name": (5000.0, Sender("pi", this_host(), -5000.0)),
    "another machine's unix time": (UNIX + 3, Sender("laptop", "laptop", -77.0)),
    "no correction": (12.0, Sender("walled", "walled", None)),
    "its own": (-700.0, HERE),
    "local time": (UNIX + 7200, HERE),
}


@pytest.fixture
def said():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield lambda: [warning.message.code for warning in caught]


def true_times(seconds):
    return (now() + np.arange(round(seconds * RATE)) / RATE).reshape(-1, SIZE)


def converted(clock, stamps, arrivals, sender=HERE):
    return np.array([clock.convert(Packet(row, row, at), sender) for row, at in zip(stamps, arrivals, strict=True)])


def marker(clock, stamp, arrived, sender=HERE):
    return clock.convert([Packet(np.array([stamp]), np.zeros((1, 1)), arrived)], sender)[0]


@pytest.mark.parametrize("of_markers", CLOCKS)
@pytest.mark.parametrize("of_samples", CLOCKS)
def test_any_mix_of_clocks_gives_the_true_times(of_samples, of_markers, said):
    truth, clock, (offset, sender) = true_times(2), SampleClock(RATE), CLOCKS[of_samples]
    assert_allclose(converted(clock, truth + offset, truth[:, -1] + DELAY, sender), truth, atol=1.5 * DELAY, rtol=0)
    exact = of_samples in list(CLOCKS)[:4]
    assert said() == ([] if exact else ["unknown-clock"])
    (offset, sender), at = CLOCKS[of_markers], truth[-1, -1]
    assert marker(MarkerClock(clock), at + offset, at + DELAY, sender) == pytest.approx(at, abs=1.5 * DELAY)


@pytest.mark.parametrize("step", [0.4, -0.4, 5, -5, 3600, -3600])
@pytest.mark.parametrize("offset", [0.0, UNIX], ids=["lsl", "unix"])
def test_a_step_is_undone_for_samples_and_for_markers_on_either_clock(step, offset, said):
    truth, clock = true_times(4), SampleClock(RATE)
    stamps = truth + offset + step * (truth > truth[50, 4])
    assert_allclose(converted(clock, stamps, truth[:, -1] + DELAY), truth, atol=1e-3, rtol=0)
    at = truth[-1, -1] - 0.03
    for stamp in (at, at + UNIX, at + offset + step):
        assert marker(MarkerClock(clock), stamp, at + 0.03) == pytest.approx(at, abs=1e-3)
    assert said() == ["clock-step"]


@pytest.mark.parametrize("step", [20, -20])
def test_a_step_during_a_loss_leaves_the_loss(step, said):
    truth = np.delete(true_times(5), slice(50, 75), axis=0)
    stamps = truth + step * (truth > truth[49, -1])
    assert_allclose(converted(SampleClock(RATE), stamps, truth[:, -1] + DELAY), truth, atol=1e-3, rtol=0)


@pytest.mark.parametrize("read_at_a_time", [25, 5])
def test_a_step_between_two_bursts_moves_nothing(read_at_a_time, said):
    truth = true_times(4).reshape(-1, 25)
    bursts = truth[:, -1:] + 0 * truth
    stamps = (bursts - 60 * (truth > truth[19, -1])).reshape(-1, read_at_a_time)
    bursts = bursts.reshape(stamps.shape)
    assert_allclose(converted(SampleClock(RATE), stamps, bursts[:, -1] + DELAY), bursts, atol=1e-6, rtol=0)


def test_one_wild_stamp_moves_nothing(said):
    truth = true_times(2)
    stamps = truth.copy()
    stamps[30, 5] += 900
    assert_allclose(converted(SampleClock(RATE), stamps, truth[:, -1] + DELAY), truth, atol=1e-6, rtol=0)
    stamps = truth - truth[0, 0]
    stamps[0, 0] = truth[0, 0]  # OpenViBE may count from 0, which liblsl takes to mean now
    assert_allclose(converted(SampleClock(RATE), stamps, truth[:, -1] + DELAY), truth, atol=1e-6, rtol=0)


def test_losses_stalls_bursts_and_fast_replays_are_no_steps(said):
    truth = true_times(6)
    lossy = np.delete(truth, slice(50, 100), axis=0)
    stalled = np.where((truth[:, -1] > truth[50, 0]) & (truth[:, -1] < truth[100, 0]), truth[100, 0], truth[:, -1])
    backdated = stalled[:, None] + (truth - truth[:, -1:])
    bursts = truth.reshape(-1, 125)
    paused = truth + (truth > truth[80, 0])
    for stamps, arrivals in (
        (lossy, lossy[:, -1]),
        (backdated, stalled),
        (bursts[:, -1:] + 0 * bursts, bursts[:, -1]),
        (paused, truth[0, -1] + (paused[:, -1] - truth[0, -1]) / 5),
    ):
        assert np.array_equal(converted(SampleClock(RATE), stamps, arrivals + DELAY), stamps)
    assert said() == []


def test_an_unknown_clock_that_drifts_is_followed(said):
    truth = true_times(200)
    delays = np.random.default_rng(0).exponential(0.01, len(truth))
    stamps = 50 + (truth - truth[0, 0]) * 1.0003  # 60 ms in all
    times = converted(
        SampleClock(RATE), stamps, np.maximum.accumulate(truth[:, -1] + delays), CLOCKS["no correction"][1]
    )
    assert np.abs(times - truth)[1000:].max() < 0.005


def test_corrections_that_scatter_make_no_gap_at_a_high_rate():
    truth, clock = (now() + np.arange(40 * 2048) / 2048).reshape(-1, 128), SampleClock(2048)
    corrections = np.repeat(np.random.default_rng(0).normal(-5000, 0.001, 20), 32)
    times = [
        clock.convert(Packet(row + 5000, row, row[-1] + DELAY), Sender("pi", "pi", correction))
        for row, correction in zip(truth, corrections, strict=True)
    ]
    block = Timeline(2048).push(truth.reshape(1, -1), np.concatenate(times), final=True)
    assert not len(block.gaps) and np.abs(block.times - truth.ravel()).max() < 0.002


def test_a_marker_may_be_dated_back_but_unix_time_that_was_set_is_not_believed(said):
    clock, at = MarkerClock(SampleClock(RATE)), now()
    assert [marker(clock, at, at), marker(clock, at, at + 5)] == [at, at]
    assert marker(clock, at + UNIX - 5, at) == pytest.approx(at)
    assert said() == ["marker-time", "unknown-clock"]


def test_a_stamp_that_is_no_number_follows_the_one_before():
    truth = true_times(1)
    stamps = truth.copy()
    stamps[3, 0] = stamps[5, 4] = np.nan
    assert_allclose(converted(SampleClock(RATE), stamps, truth[:, -1]), truth, atol=1e-9, rtol=0)
