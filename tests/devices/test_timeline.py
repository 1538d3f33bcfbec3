"""The clock model, against streams whose true sample times and losses are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nasion.devices.clock import place
from nasion.devices.hindsight import Hindsight
from nasion.devices.rates import sample_period
from nasion.devices.rows import Rows
from nasion.devices.table import DEVICES, GENERIC
from nasion.devices.timeline import Timeline

N, RATE = 12_000, 256.0
TRUE = 1000 + np.arange(N) / 256.02
RNG = np.random.default_rng(0)
EEG = 800 + RNG.normal(0, 10, (3, N))


def arrivals(packet, delay):
    return np.repeat(np.maximum.accumulate(TRUE[packet - 1 :: packet] + delay), packet)


STAMPS = {
    "exact": TRUE,
    "rounded": TRUE.round(3),
    "uniform jitter": TRUE + RNG.uniform(-0.004, 0.004, N),
    "normal jitter": TRUE + RNG.normal(0, 0.003, N),
    "packets": arrivals(12, 0.0),
    "late packets": arrivals(12, RNG.exponential(0.005, N // 12)),
    "stamped back from each packet": arrivals(12, RNG.exponential(0.005, N // 12))
    - np.tile(np.arange(12)[::-1], N // 12) / RATE,
}
BURSTS = arrivals(120, RNG.exponential(0.002, N // 120)) + 1e-5 * (np.arange(N) % 120 - 119)


def whole(samples, stamps=None, counts=None, invalid=None, device=GENERIC, rate=RATE):
    return Hindsight(rate, device, trims=True).read(Rows.of(samples, stamps, counts, invalid))


def live(samples, stamps=None, counts=None, invalid=None, device=GENERIC, rate=RATE):
    return Timeline(rate, device).push(samples, stamps, counts, invalid, final=True)


both = pytest.mark.parametrize("read", [whole, live])


def without(rows, *arrays):
    return [np.delete(array, rows, axis=-1) for array in arrays]


@both
@pytest.mark.parametrize("kind", STAMPS)
def test_jitter_is_no_gap_and_lost_samples_are(read, kind):
    block = read(EEG, STAMPS[kind])
    assert not len(block.gaps)
    assert np.abs(block.times - TRUE)[256:].max() < 0.006
    *rows, true = without(np.r_[3000:3024, 6000:9000], EEG, STAMPS[kind], TRUE)
    block = read(*rows)
    assert block.gaps.tolist() == [3000, 5976]
    assert np.abs(block.times - true)[256:].max() < 0.008


@both
@pytest.mark.parametrize("n_rows", [1250, 1290, N])
def test_bursts_give_the_true_times_and_no_gap(read, n_rows):
    block = read(EEG[:, :n_rows], BURSTS[:n_rows])
    assert not len(block.gaps)
    assert np.abs(block.times - TRUE[:n_rows]).max() < 0.006
    assert sample_period(BURSTS[:n_rows]) == pytest.approx(1 / RATE, rel=0.002)


@both
@pytest.mark.parametrize("kind", ["exact", "late packets"])
@pytest.mark.parametrize(("stall", "speed"), [(0.4, 1e4), (3, 1e4), (6, 3), (2, 1.3)])
def test_a_stall_that_catches_up_is_no_gap(read, kind, stall, speed):
    stamps = STAMPS[kind].copy()
    stamps[3000:] = np.maximum(stamps[3000:], TRUE[3000] + stall + np.arange(N - 3000) / RATE / speed)
    block = read(EEG, stamps)
    assert not len(block.gaps)
    assert np.abs(block.times - TRUE)[256:].max() < 0.012


@both
def test_good_stamps_show_each_lost_sample_and_stay_as_they_are(read):
    kept = np.flatnonzero((np.random.default_rng(0).random(3000) > 0.08) | (np.arange(3000) < 100))[:-5]
    block = read(EEG[:, kept], TRUE[kept])
    assert block.gaps.tolist() == (np.flatnonzero(np.diff(kept) > 1) + 1).tolist()
    assert_array_equal(block.times, TRUE[kept])


@both
@pytest.mark.parametrize("kind", ["exact", "late packets"])
@pytest.mark.parametrize("pace", [0.97, 0.995, 1.005, 1.01])
def test_a_clock_that_runs_off_its_nominal_rate_is_followed(read, kind, pace):
    block = read(EEG, STAMPS[kind] * pace)
    assert not len(block.gaps)
    assert np.abs(block.times - TRUE * pace)[-4000:].max() < 0.006


@both
def test_pauses_and_a_clock_that_is_set_back_are_gaps(read):
    paused = TRUE[:2560] + 3.0 * (np.arange(2560) // 256)
    assert read(EEG[:, :2560], paused).gaps.tolist() == list(range(256, 2560, 256))
    assert sample_period(paused) == pytest.approx(1 / 256.02)
    twice = np.r_[TRUE[:5000], TRUE[:5000]]
    block = read(EEG[:, :10_000], twice)
    assert block.gaps.tolist() == [5000]
    assert_allclose(block.times, twice, atol=1e-4, rtol=0)


ATHENA = np.repeat(np.arange(1500) // 5 * 3 * 256 + np.arange(1500) % 256, 2)
COUNTERS = {
    "cyton": ("cyton", np.arange(256), 2),
    "daisy": ("cyton", np.arange(0, 256, 2), 3),
    "muse": ("muse", np.arange(600).repeat(12), 0),
    "ganglion": ("ganglion", np.r_[0, np.arange(101, 201).repeat(2)], 2),
    "newer ganglion": ("ganglion", np.arange(100, 200).repeat(2), 4),
    "athena": ("muse-athena", ATHENA, 2),
    "older emotiv": ("emotiv", np.arange(129), 1),
    "unknown": ("generic", np.arange(60), 1),
}


@both
@pytest.mark.parametrize("kind", COUNTERS)
def test_a_counter_bridges_short_losses_and_shows_long_ones(read, kind):
    key, cycle, short = COUNTERS[kind]
    counts, ramp = np.resize(cycle, 3000).astype(float), np.arange(3000.0) + np.array([[5], [70]])
    block = read(ramp, None, counts, device=DEVICES[key])
    assert not len(block.gaps) and not block.bridged.any()
    samples, counts = without(np.r_[730 : 730 + short, 1512:1536], ramp, counts)
    block = read(samples, None, counts, device=DEVICES[key])
    assert block.gaps.tolist() == [1512] and block.bridged.sum() == short
    if kind != "ganglion":  # there the loss splits two packets, and shows one sample late
        assert_allclose(block.samples, np.delete(ramp, np.r_[1512:1536], axis=1))
    assert_array_equal(block.samples[:, block.sample_of_row], samples)


@both
def test_a_loss_of_a_whole_cycle_of_the_counter_shows_in_the_stamps(read):
    rows = without(np.r_[3000 : 3000 + 258], EEG, STAMPS["packets"], np.arange(N) % 256.0)
    block = read(*rows, device=DEVICES["cyton"])
    assert block.gaps.tolist() == [3000] and not block.bridged.any()


@both
@pytest.mark.parametrize("n_stale", [0, 4])
def test_start_up_rows_are_dropped(read, n_stale):
    samples, counts = (
        EEG[:, :2000].copy(),
        np.r_[np.arange(251, 251 + n_stale), np.arange(1000), np.arange(1000)][:2000],
    )
    samples[:, [n_stale, n_stale + 1000]] = 0
    block = read(samples, TRUE[:2000] + 5 * (np.arange(2000) >= n_stale + 1000), counts % 256)
    assert_array_equal(block.samples, np.delete(samples, [*range(n_stale + 1), n_stale + 1000], axis=1))
    assert block.gaps.tolist() == [999] and block.n_dropped == n_stale + 2


@both
def test_zeros_frozen_and_made_up_rows_are_no_signal(read):
    samples, invalid = EEG[:, :3000].copy(), np.zeros(3000, bool)
    samples[:, 500:502] = samples[:, 1000:1100] = 0
    samples[:, 1500:1700] = samples[:, [1499]]
    invalid[2000:2003] = invalid[2500:2560] = True
    block = read(samples, TRUE[:3000], None, invalid)
    assert np.flatnonzero(block.bridged).tolist() == [500, 501, 2000, 2001, 2002]
    assert np.flatnonzero(np.isnan(block.samples[0])).tolist() == np.r_[1000:1100, 1500:1700, 2500:2560].tolist()
    assert np.nanmin(block.samples) > 700


@both
def test_a_signal_that_passes_through_zero_is_left_alone(read):
    samples = np.rint(np.random.default_rng(1).normal(0, 2, (2, 5000)))
    samples[:, 0] = 0
    assert_array_equal(read(samples).samples, samples)


@pytest.mark.parametrize("seed", range(12))
def test_chunks_change_nothing(seed):
    rng = np.random.default_rng(seed)
    stamps = [*STAMPS.values(), BURSTS][seed % 8][:5000].copy()
    stamps[2000:] = np.maximum(stamps[2000:], stamps[2000] + rng.uniform(0, 3))
    stamps[4000:] -= rng.choice([0, 7])
    samples, invalid = EEG[:, :5000].copy(), np.zeros(5000, bool)
    for start in [0, *rng.integers(0, 5000, 6)]:
        samples[:, start : start + rng.choice([1, 3, 40])] = 0
    for start in rng.integers(0, 5000, 4):
        invalid[start : start + rng.choice([2, 30])] = True
        samples[:, start + 50 : start + 50 + rng.choice([3, 200])] = 5
    lost = [row for start in rng.integers(0, 4700, 8) for row in range(start, start + rng.choice([1, 4, 30, 300]))]
    rows = without(lost, samples, stamps, np.arange(5000) // (1 + seed % 3) % 256.0, invalid)
    rows[2] = rows[2] if seed % 2 else np.full_like(rows[2], np.nan)
    expected, timeline = live(*rows), Timeline(RATE)
    cuts = np.sort(rng.integers(0, len(rows[1]), 400))
    blocks = [timeline.push(*chunk) for chunk in zip(*(np.split(row, cuts, axis=-1) for row in rows), strict=True)]
    blocks.append(timeline.flush())
    for field in ("samples", "times", "bridged", "blank", "sample_of_row"):
        assert_array_equal(
            np.concatenate([getattr(block, field) for block in blocks], axis=-1), getattr(expected, field)
        )
    firsts = np.cumsum([0, *(len(block.times) for block in blocks)])
    assert [first + gap for first, block in zip(firsts, blocks, strict=False) for gap in block.gaps] == list(
        expected.gaps
    )


def test_samples_on_time_are_not_held_back():
    timeline = Timeline(RATE)
    timeline.push(EEG[:, :64], TRUE[:64])
    assert [len(timeline.push(EEG[:, [row]], TRUE[[row]]).times) for row in range(64, 600)] == [1] * 536


def test_a_moment_takes_the_nearest_sample_and_none_in_a_gap():
    times = np.r_[0:10, 20:30] / 100
    assert place(np.array([-1, 0.014, 0.015, 0.15, 0.2, 0.5]), times, 100).tolist() == [-1, 1, 2, -1, 10, -1]


@pytest.mark.parametrize("kind", ["exact", "late packets"])
def test_in_a_file_a_backlog_that_lasts_is_no_gap_once_it_is_made_up_for(kind):
    stamps = STAMPS[kind].copy()
    stamps[3000:5000] += 0.8
    block = whole(EEG, np.maximum.accumulate(stamps))
    assert not len(block.gaps) and np.abs(block.times - TRUE).max() < 0.006


@both
def test_a_first_row_that_lacks_the_daisys_channels_is_dropped(read):
    samples = 9000 + np.random.default_rng(0).normal(0, 10, (16, 500))
    samples[8:, 0] = 0
    assert_array_equal(read(samples).samples, samples[:, 1:])
