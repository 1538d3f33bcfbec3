"""Damages text files of every kind at random, and reads them under a cap on memory and time.

Run it as ``python -m tests.io.fuzz SEED COUNT``. It prints a line for each input that gives neither a result nor an
InputError. ``damaged(seed, number)`` makes that input again.
"""

import re
import signal
import sys
import tempfile
import traceback
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import nasion

MOST_GROWTH = 1 << 30  # bytes; the files are under a megabyte
MOST_SECONDS = 10.0  # of CPU time for one input, where most take a fiftieth of a second
ROWS = 400
NUMBERS = [
    *["0", "-0", "1", "-1", "0.5", "255", "65536", "1e-9", "1e-320", "1e9", "1e12", "1e18", "1e30", "1e308", "1e999"],
    *["-1e308", "nan", "inf", "-inf", "99999999999999999999", "9" * 400, "9" * 5000, "1e99999999", "0x1F", "1,5", "²"],
]
WORDS = [
    *[
        "",
        " ",
        '"',
        '""',
        "'",
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        "\0",
        "\ufeff",
        "#",
        "%",
        "=",
        "[",
        "{",
        "[]",
        "true",
        "é脑",
    ],
    *["time", "marker", "label", "Cz", "counter", "BAD_gap", "{run}", "*", "12:00:61", "9999-12-31 23:59:59", "1:2"],
    *["0001-01-01 00:00:00", "2024-03-31T02:30:00+14:00", "x" * 200_000, " " * 50_000, "1 " * 20_000, "[" * 5000],
]
_TOKEN = re.compile(r"[-+]?[\w.]+")


def table(title, header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*title, *([separator.join(header.split(","))] if header else []), *rows]) + "\n"


@cache
def originals():
    """By kind, the files that belong together: first the one to open, and last the one to damage."""
    count = np.arange(ROWS)
    eeg = np.random.default_rng(0).normal(0, 20, (8, ROWS)).round(2)
    zeros, codes = np.zeros(ROWS, int), np.where(count % 50 == 10, 1 + count // 50 % 2, 0)
    names = np.array(["", "left", "right"])[codes]
    unix, unix_250 = (np.round(1.7e9 + count / sfreq, 4) for sfreq in (256, 250))
    dates = [f"2024-01-01 12:00:{row / 256:06.3f}" for row in count]
    numbered = ",".join(f"EXG Channel {row}" for row in range(8))
    gui = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    motion = ",".join(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ")
    unicorn = ",".join(f"EEG {row + 1}" for row in range(8)) + f",{motion},Battery Level,Counter,Validation Indicator"
    muse, onsets = "TP9,AF7,AF8,TP10", np.where(codes, count / 128, "")
    own = ["# nasion recording. Sampling rate 256.0 Hz. Device muse. The EEG is in the unit uV"]
    tables = {
        "plain": table([], "time,C3,C4,marker", count / 128, *eeg[:2], codes),
        "spreadsheet": table(["fs: 128"], "C3 (µV),C4 (µV),label", *eeg[:2], names, separator=";").replace(".", ","),
        "trials": table([], "time,C3,C4,label", count % 50 / 100, *eeg[:2], count // 50 % 2),
        "muse-lsl": table([], f"timestamps,{muse},Right AUX,Marker0", unix, *eeg[:5], codes),
        "mind monitor": table([], "TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements", dates, *eeg[:4], names),
        "openbci": table(gui, f"Sample Index,{numbered},Timestamp,Marker Channel", count % 256, *eeg, unix_250, codes),
        "older openbci": table(gui, "", count % 256, *eeg, zeros, zeros, zeros, np.rint(1000 * unix_250).astype(int)),
        "brainflow": table([], "", count // 12, *eeg[:4], zeros, unix, codes, separator="\t"),
        "unicorn": table([], unicorn, *eeg, *[zeros] * 6, zeros + 90, count + 1, zeros + 1),
        "emotiv": table(
            ["title:a, headset type:EPOCX, sampling rate:eeg_256;mot_64"],
            "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.F7,MarkerValueInt",
            *[unix, count % 256, zeros, *eeg[:2], codes],
        ),
        "openvibe": table(
            [], "Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration",
            *[count / 128, count // 32, *eeg[:2], np.where(codes, codes, ""), onsets, np.where(codes, "0", "")],
        ),
        "nasion record": table(own, f"time,{muse},marker", unix, *eeg[:4], [""] * ROWS) + f"{unix[99]},,,,,left\n",
        "sd card": table(
            ["%START AT", "00000001"], "",
            *[[f"{row % 256:02X}" for row in count], *([f"{int(40 * v) % 2**24:06X}" for v in row] for row in eeg)],
        ),
    }  # fmt: skip
    plain, stamped = {"a.csv": tables["plain"]}, {"a.csv": tables["muse-lsl"]}
    brainvision = {
        "a.vhdr": "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=4000\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=C3,,0.1,µV\nCh2=C4,,0.1,µV\n",
        "a.eeg": (10 * eeg[:2].T).astype("<i2").tobytes(),
        "a.vmrk": "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0,20240101120000000000\nMk2=Stimulus,S  1,99,1,0\n",
    }
    study = (
        'paradigm = "motor"\nfiles = "a.csv"\nwindow = [0.0, 0.3]\nlength = 0.2\nstep = 0.1\nband = [4, 30]\n'
        'line = 50\nreject = 500\nchannels = ["C3", "C3-C4"]\nsubjects = [1]\n[classes]\nleft = 1\nright = [2, 3]\n'
        '[read]\nsfreq = 128\nunit = "uV"\nsignal = [2, 3]\ntime = "time"\nencoding = "utf-8"\n'
    )
    return {kind: {"a.csv": text} for kind, text in tables.items()} | {
        "events": plain | {"a_events.tsv": "onset\tduration\ttrial_type\tvalue\n0.5\t1\tleft\t1\n2\t0.5\tright\t2\n"},
        "events by sample": plain | {"a_events.csv": "sample,label\n10,left\n200,right\n"},
        "events by clock": stamped | {"a_events.csv": f"timestamp,label\n{unix[9]},left\n{unix[99]},right\n"},
        "bids": {
            "sub-1_eeg.csv": tables["plain"],
            "sub-1_channels.tsv": "name\ttype\tstatus\nC3\tEEG\tgood\nC4\tEEG\tbad\n",
        },
        "brainvision markers": brainvision,
        "brainvision header": brainvision | {"./a.vhdr": brainvision["a.vhdr"]},
        "study": {"study.toml": "", **plain, "./study.toml": study},
    }


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def some_line(lines, rng):
    """Most often one of the first, which say what the others are, or the last."""
    return pick(rng, [rng.integers(min(len(lines), 5)), rng.integers(len(lines)), len(lines) - 1])


def change_value(lines, rng):
    row = some_line(lines, rng)
    if tokens := list(_TOKEN.finditer(lines[row])):
        token = pick(rng, tokens)
        lines[row] = lines[row][: token.start()] + pick(rng, pick(rng, [NUMBERS, WORDS])) + lines[row][token.end() :]


def change_column(lines, rng):
    """One value for a stretch of rows, or all their values at another scale."""
    column, first, value = rng.integers(12), pick(rng, [1, 4, rng.integers(len(lines))]), pick(rng, NUMBERS[:20])
    scaled, stop = rng.random() < 0.5, pick(rng, [len(lines), first + 30])
    for row in range(first, min(stop, len(lines))):
        if tokens := list(_TOKEN.finditer(lines[row])):
            token = tokens[column % len(tokens) if column < 8 else 0]
            number = scaled and re.fullmatch(r"-?\d+(\.\d+)?", token[0])
            new = repr(float(token[0]) * float(value)) if number else value
            lines[row] = lines[row][: token.start()] + new + lines[row][token.end() :]


def change_lines(lines, rng):
    first = some_line(lines, rng)
    part = slice(first, first + pick(rng, [1, 3, 100, len(lines)]))
    own = lines[part]
    lines[part] = pick(rng, [[], own * 2, own[::-1], own[:1] * len(own), [""] * len(own), ["".join(own)]])


def change_letters(lines, rng):
    row = some_line(lines, rng)
    place = rng.integers(len(lines[row]) + 1)
    lines[row] = lines[row][:place] + pick(rng, WORDS) + pick(rng, ["", lines[row][place:]])


def damaged(seed, number):
    """The kind of the input, and its files."""
    rng, kind = np.random.default_rng([seed, number]), list(originals())[number % len(originals())]
    files = dict(originals()[kind])
    name = list(files)[-1]
    lines = files[name].split("\n")[:-1]
    for _ in range(rng.integers(1, 4)):
        pick(rng, [change_value, change_value, change_column, change_lines, change_letters])(lines, rng)
        lines = lines or [""]
    encoding = pick(rng, ["utf-8"] * 8 + ["utf-16", "cp1252"])
    content = bytearray((pick(rng, ["\n", "\n", "\r\n", "\r"]).join(lines) + "\n").encode(encoding, "replace"))
    if rng.random() < 0.1:
        content[rng.integers(len(content))] = rng.integers(256)
    return kind, files | {name: content[: rng.integers(len(content))] if rng.random() < 0.1 else content}


def read(files):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
        path = Path(folder, next(iter(files)))
        return nasion.Study.load(path).epochs() if path.suffix == ".toml" else nasion.read(path)


class OutOfTime(BaseException):
    """No reader may take this for a damaged file."""


def give_up(*_):
    raise OutOfTime(f"took over {MOST_SECONDS:g} s")


def main(seed, count):
    import resource

    warnings.simplefilter("ignore")
    for files in originals().values():  # each must be readable, and this loads the libraries before the cap is set
        read(files)
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + MOST_GROWTH, resource.RLIM_INFINITY))
    resource.setrlimit(resource.RLIMIT_CPU, (120 + count, resource.RLIM_INFINITY))
    signal.signal(signal.SIGPROF, give_up)
    for number in range(count):
        kind, files = damaged(seed, number)
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            read(files)
        except nasion.InputError as error:
            if isinstance(error.__cause__, MemoryError):
                print(f"{number} ({kind}): refused only once memory ran out", flush=True)
        except (Exception, OutOfTime) as error:
            ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "src" in Path(frame.filename).parts]
            place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""
            print(f"{number} ({kind}): {place} {type(error).__name__}: {str(error)[:120]!r}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
