"""The same signals in each container, written from the formats' descriptions and not by the code under test."""

import struct
from pathlib import Path
from urllib.parse import quote

import edfio
import mne
import numpy as np
import pandas as pd

RATE = 250


def noise(n_channels, n_samples=2500, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (n_channels, n_samples)).round(2)


def pulses(n_samples, codes):
    values = np.zeros(n_samples)
    values[list(codes)] = list(codes.values())
    return values


def write_edf(path, signals, rate=RATE, units=None, bdf=False):
    kind, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    made = []
    for label, values in signals.items():
        whole = not (values % 1).any() and np.abs(values).max() < 32767
        ranges = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)} if whole else {}
        made.append(kind(values, rate, label=label, physical_dimension=(units or {}).get(label, "uV"), **ranges))
    file(made).write(path)
    return path


def _chunk(tag, stream, body):
    return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body


def xdf_stream(name, kind, labels, rate, stamps, samples, offset=0.0):
    """``samples`` is (n_samples, n_channels). The stream's clock runs ``offset`` behind the recorder's."""
    return name, kind, labels, rate, np.asarray(stamps) - offset, samples, offset


def write_xdf(path: Path, *streams):
    """A chunk for each 250 samples, in time order."""
    heads, bodies, feet = [b"XDF:"], [], []
    for number, (name, kind, labels, rate, stamps, samples, offset) in enumerate(streams, 1):
        text = isinstance(samples[0][0], str)
        described = "".join(f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels)
        header = f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        header += f"<nominal_srate>{rate}</nominal_srate><channel_format>{'string' if text else 'double64'}"
        header += f"</channel_format><desc><channels>{described if any(labels) else ''}</channels></desc></info>"
        heads.append(_chunk(2, number, header.encode()))
        heads += [_chunk(4, number, struct.pack("<dd", at, offset)) for at in stamps[0] + np.arange(3)]
        for first in range(0, len(stamps), 250):
            rows = list(zip(stamps[first : first + 250], samples[first : first + 250], strict=True))
            body = struct.pack("<BI", 4, len(rows))
            for stamp, sample in rows:
                texts = (struct.pack("<BB", 1, len(cell.encode())) + cell.encode() for cell in sample)
                body += struct.pack("<Bd", 8, stamp) + (b"".join(texts) if text else np.array(sample, "<f8").tobytes())
            bodies.append((rows[0][0] + offset, _chunk(3, number, body)))
        feet.append(_chunk(6, number, b"<info><sample_count>0</sample_count></info>"))
    path.write_bytes(b"".join([*heads, *(body for _, body in sorted(bodies)), *feet]))
    return path


def write_bci2000(path, eeg, states, parameters=(), rate=RATE, form="float32"):
    """Each state has 11 bits, so that most of them start inside a byte."""
    n_bytes = (11 * len(states) + 7) // 8
    lines = ["[ State Vector Definition ] "]
    lines += [f"{name} 11 0 {11 * place // 8} {11 * place % 8}" for place, name in enumerate(states)]
    lines += [
        "[ Parameter Definition ] ",
        f"Source:Signal%20Properties float SamplingRate= {rate}Hz 256Hz 0.0 % // rate",
    ]
    body = "\r\n".join([*lines, *parameters, "", ""])
    first = f"BCI2000V= 1.1 HeaderLen= %6d SourceCh= {len(eeg)} StatevectorLen= {n_bytes} DataFormat= {form}\r\n"
    packed = sum(np.asarray(values, np.uint64) << np.uint64(11 * place) for place, values in enumerate(states.values()))
    vectors = (np.zeros(eeg.shape[1], "<u8") + packed).view(np.uint8).reshape(-1, 8)[:, :n_bytes]
    samples = np.ascontiguousarray(eeg.T, form).view(np.uint8)
    path.write_bytes((first % (len(first % 0) + len(body)) + body).encode() + np.hstack([samples, vectors]).tobytes())
    return path


def bci2000_list(name, values):
    return f"Source list {name}= {len(values)} {' '.join(quote(str(value)) for value in values)} // {name}"


def write(folder, container, signals, rate=RATE, stamps=None):
    """``signals`` by label, in microvolts. Containers without stamps ignore them."""
    labels, rows = list(signals), np.array(list(signals.values()), float)
    stamps = 1.7e9 + np.arange(rows.shape[1]) / rate if stamps is None else stamps
    path = folder / f"run.{container}"
    if container in ("edf", "bdf"):
        write_edf(path, signals, rate, bdf=container == "bdf")
    elif container == "csv":
        pd.DataFrame({"timestamp": stamps} | signals).to_csv(path, index=False, float_format="%.5f")
    elif container == "xdf":
        write_xdf(path, xdf_stream("amplifier", "EEG", labels, rate, stamps, rows.T))
    elif container == "npz":
        np.savez(path, eeg=rows, ch_names=labels, sfreq=rate)
    elif container == "dat":
        write_bci2000(path, rows, {"Running": 1}, [bci2000_list("ChannelNames", labels)], rate)
    else:
        raw = mne.io.RawArray(rows * 1e-6, mne.create_info(labels, rate, "eeg"), verbose="error")
        if container == "fif":
            raw.save(path, verbose="error")
        else:
            raw.export(path, verbose="error")
    return path


CONTAINERS = ["edf", "bdf", "csv", "xdf", "npz", "dat", "fif", "vhdr"]
