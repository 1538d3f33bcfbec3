"""What signals without names are, by their number and their values."""

from dataclasses import dataclass, replace

import numpy as np

from nasion.devices.boards import BOARDS, board_device, board_named
from nasion.devices.counter import find_counter
from nasion.devices.rates import sample_period
from nasion.devices.signals import Signals, describe
from nasion.devices.table import DEVICES, GENERIC
from nasion.errors import InputError, listing
from nasion.io.options import ReadOptions

CLOCKS = ("unix", "counter", "rising")
_MOST_CODES = 256
_SHOWS_PACE = 500  # rows
SAMPLE = 4096  # rows by which a signal's content is judged


def content_of(values: np.ndarray) -> str:
    """One of: empty, constant, unix (a clock), counter, rising (another clock), codes, signal."""
    values = values[np.isfinite(values)]
    if not len(values):
        return "empty"
    steps = np.diff(values)
    middle = np.median(values[:: len(values) // 64 + 1])
    if any(1e9 < middle / scale < 4e9 for scale in (1, 1e3)) and values[-1] >= values[0]:
        return "unix"
    if not steps.any():
        return "constant"
    if len(values) > 8:
        moves = steps[steps != 0]
        counts = np.mean((moves == 1) | (moves == 2)) > 0.5 and len(set(values)) > 8
        if counts and not (values % 1).any() and find_counter(values):
            return "counter"
        if (steps >= 0).mean() > 0.98 and (steps > 0).mean() > 0.5 and np.std(steps) < 2 * np.mean(steps):
            return "rising"
    return "codes" if (steps != 0).mean() < 0.25 else "signal"


@dataclass(frozen=True)
class KnownLayout:
    format: str
    signals: Signals
    sfreq: float
    time: int | None = None


def known_layout(samples: list[np.ndarray], contents: list[str], options: ReadOptions) -> KnownLayout | None:
    """The rows of a BrainFlow board or a Unicorn, if that is what these signals are. ``samples`` are some of each."""
    indexed = int(contents[0] == "counter" and "counter" in contents[1:])  # pandas's index before the device's own
    width = len(contents) - indexed
    if options.board or (width > 3 and contents[-2] == "unix" and not isinstance(options.signal, list)):
        return _brainflow(samples[indexed:], indexed, options)
    unicorn = DEVICES["unicorn"]
    labels = unicorn.layouts.get(width, ())
    # The Recorder can leave out signals, and then has its counter where it is with all of them.
    for layout in (labels, [*unicorn.layouts[19][: width - 1], "STATUS"] if 16 <= width < 19 else ()):
        signals = describe(["index", *layout] if indexed else layout, device=unicorn) if layout else None
        if signals and signals.counter is not None and contents[signals.counter] == "counter":
            valid = signals.valid if signals.valid and set(samples[signals.valid]) <= {0, 1} else None
            markers = [row for row in signals.markers if contents[row] != "signal"]
            return KnownLayout("Unicorn", replace(signals, valid=valid, markers=markers), unicorn.rates[0])
    return None


def _brainflow(samples: list[np.ndarray], indexed: int, options: ReadOptions) -> KnownLayout:
    width, measured = (
        len(samples),
        options.sfreq if isinstance(options.sfreq, float) else _pace(samples[-2], samples[0]),
    )
    boards = dict([board_named(options.board)]) if options.board else BOARDS
    errors = {
        name: min(abs(measured / rate - 1) for rate in board.rates)
        for name, board in boards.items()
        if board.width == width
    }
    likely = [name for name, error in errors.items() if error == min(errors.values())]
    # One or two bursts do not show a pace, and then a counter has to vouch for the board.
    too_short = len(samples[0]) < _SHOWS_PACE and len(errors) == 1 and find_counter(samples[0]) is not None
    trusted = options.board or options.sfreq or too_short or not measured
    if len(likely) != 1 or (errors[likely[0]] > 0.15 and not trusted):
        choices = f"as one of {listing(errors or BOARDS, 4, 'or')}; or list its EEG columns, as in signal = [2, 3]"
        raise InputError(
            f"is a BrainFlow file of {width} columns from an unclear board. Set board under [read], {choices}."
        )
    board, end = boards[likely[0]], indexed + width
    eeg = list(range(indexed + board.first, indexed + board.first + board.n_channels))
    names = [""] * end
    names[eeg[0] : eeg[-1] + 1] = board.channels
    device = board_device(likely[0])
    valid = indexed + board.counter + 1 if device.key == "unicorn" else None
    signals = Signals(device, names, eeg, markers=[end - 1], counter=indexed + board.counter, valid=valid, unit="uV")
    nearest = min(board.rates, key=lambda rate: abs(measured - rate))
    sfreq = float(board.rates[0] if too_short and errors[likely[0]] > 0.15 else nearest)
    return KnownLayout(f"BrainFlow ({likely[0]})", signals, sfreq, end - 2)


def _pace(stamps: np.ndarray, counts: np.ndarray) -> float:
    """Samples a second, those included that the counter misses."""
    counter = find_counter(counts) if len(counts) == len(stamps) else None
    lost = counter.lost(counts) if counter else np.zeros(len(stamps))
    period = sample_period(stamps, np.cumsum(1 + np.where(lost < 64, lost, 0)))
    return 1 / period if period > 0 else 0.0


def by_content(data: np.ndarray, options: ReadOptions) -> tuple[KnownLayout | None, Signals, str]:
    """What the rows of an array or a stream are, with the layout if it is a known one, and else what is in doubt.

    The EEG is named by its rows in any case, so that a name means the same whether or not the layout is known.
    """
    middle = max(data.shape[1] - SAMPLE, 0) // 2
    samples = [np.asarray(row[middle : middle + SAMPLE], np.float64) for row in data]
    contents = [content_of(values) for values in samples]
    fits_board = options.board or any(board.width == len(data) for board in BOARDS.values())
    names = [f"EEG{row + 1}" for row in range(len(data))]
    if (fits_board or contents[-2:-1] != ["unix"]) and (layout := known_layout(samples, contents, options)):
        own = [name if row in layout.signals.eeg else layout.signals.names[row] for row, name in enumerate(names)]
        return layout, replace(layout.signals, names=own), ""
    # A marker may be rare, so the whole of a quiet row is looked at.
    quiet = [row for row, content in enumerate(contents) if content in ("codes", "constant")]
    markers = [row for row in quiet if "signal" in contents and _holds_codes(data[row])]
    eeg = [row for row, content in enumerate(contents) if content not in CLOCKS and row not in markers]
    counter = contents.index("counter") if "counter" in contents else None
    spreads = [np.nanstd(np.diff(samples[row])) for row in eeg if contents[row] == "signal"]
    doubt = ""
    if len(eeg) < len(data) or (spreads and max(spreads) > 100 * min(spreads)):
        taken = listing(names[row] for row in eeg)
        doubt = f"its signals have no names; all but markers, counters and clocks are taken for EEG: {taken}"
    return None, Signals(GENERIC, names, eeg, doubtful=markers, markers=markers, counter=counter), doubt


def _holds_codes(values: np.ndarray) -> bool:
    """Whole numbers that seldom change. A railed electrode holds one value too, but many when it comes loose."""
    changes = values[1:][values[1:] != values[:-1]]
    changes = changes[np.isfinite(changes)]
    return 0 < len(changes) < len(values) / 4 and not (changes % 1).any() and len(np.unique(changes)) <= _MOST_CODES


def not_signals(data: np.ndarray) -> list[bool]:
    """Which rows step as markers or counters do, in any unit, if most of the others move as signals do."""
    steps = np.diff(data[:, max(data.shape[1] - SAMPLE, 0) // 2 :][:, :SAMPLE])
    if steps.shape[1] < 64:
        return [False] * len(data)
    with np.errstate(invalid="ignore"):
        even = np.mean(np.abs(np.diff(steps)) <= 0.01 * np.abs(steps[:, 1:]), axis=1) > 0.75
    if even.mean() >= 0.5:
        return [False] * len(data)
    counting = np.mean(steps > 0, axis=1) > 0.75
    return [bool(even[row] and (counting[row] or _has_few_levels(data[row]))) for row in range(len(data))]


def _has_few_levels(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return 0 < len(np.unique(values[1:][values[1:] != values[:-1]])) <= _MOST_CODES
