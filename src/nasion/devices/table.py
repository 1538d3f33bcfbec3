"""What is known about each device, and each program that stands for one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

SLOWEST, FASTEST = 20.0, 20_000.0  # Hz at which EEG is sampled
# The rates in Hz to which EEG devices can be set.
RATES = (
    *(100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048),
    *(2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384),
)


@dataclass(frozen=True)
class Device:
    key: str
    title: str = ""
    rates: tuple[float, ...] = ()
    unit: str | None = None  # of its numbers, where the container states none
    stream_name: str = ""  # a pattern in the names of its streams
    telling_labels: tuple[str, ...] = ()  # patterns which its signals' labels all show, and no other device's do
    layouts: Mapping[int, Sequence[str]] = field(default_factory=dict)  # the labels of unnamed signals, by their number
    own_sites: str = ""  # a pattern for EEG labels that are no electrode names
    counter_cycle: int | None = None  # only the count's remainder by this tells of lost samples
    starts_with_zeros: bool = False  # it sends a row of zeros whenever it starts
    trigger_mask: int | None = None  # the bits of a trigger channel that are codes
    trigger_idle: int = 0  # what a trigger channel holds between events, if not only zero


_UNICORN_EEG = [f"EEG {number}" for number in range(1, 9)]
_UNICORN_MOTION = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
_UNICORN_API = [*_UNICORN_EEG, *_UNICORN_MOTION, "Battery Level", "Counter", "Validation Indicator"]
_UNICORN_RECORDER = [*_UNICORN_EEG, *_UNICORN_MOTION, "CNT", "BAT", "VALID", "DT", "STATUS"]

GENERIC = Device("generic")
_DEVICES = (
    GENERIC,
    # With a Daisy the count steps by 2.
    Device("cyton", "OpenBCI Cyton", (250, 125, 500, 1000), counter_cycle=256, starts_with_zeros=True),
    # Each firmware counts in hundreds: from 0, 1, 100 or 101, by whether the accelerometer is on.
    Device("ganglion", "OpenBCI Ganglion", (200, 1600), counter_cycle=100),
    Device("muse", "Muse", (256, 220), stream_name="^muse", counter_cycle=65536),
    # BrainFlow puts the number of the Bluetooth packet above the low byte, which counts the blocks of EEG.
    Device("muse-athena", "Muse S Athena", (256,), counter_cycle=256),
    Device(
        "unicorn",
        "Unicorn",
        (250,),
        "uV",
        stream_name=r"unicorn|^un-\d{4}\.",
        telling_labels=("eeg ?8", "valid(ation indicator)?|bat(tery level)?|cnt|gyr(oscope)? ?z"),
        layouts={8: _UNICORN_EEG, 17: _UNICORN_API, 18: [*_UNICORN_API, "Trigger"], 19: _UNICORN_RECORDER},
    ),
    # Older headsets count to 128, and those that are set to 256 Hz count to 255.
    Device(
        "emotiv",
        "Emotiv",
        (128, 256),
        "uV",
        stream_name="^emotiv",
        telling_labels=(r"(eeg\.)?counter", r"(eeg\.)?interpolated?"),
        counter_cycle=128,
    ),
    # The higher bits of its Status are the amplifier's own state.
    Device("biosemi", "BioSemi", (2048, 256, 512, 1024, 4096), stream_name="biosemi", trigger_mask=0xFFFF),
    Device("brain-products", "Brain Products", stream_name="actichamp|liveamp|brainamp", trigger_idle=-1),
    Device("dsi", "Wearable Sensing DSI", (300, 600), stream_name=r"(?<![a-z])dsi", own_sites=r"s[1-7]"),
)
DEVICES = {device.key: device for device in _DEVICES}


def identify(labels: Sequence[str], name: str = "", kind: str = "", sfreq: float | None = None) -> Device:
    """The device behind a stream of this ``name`` and ``kind``, or behind a file with these labels."""
    for device in _DEVICES:
        if device.stream_name and re.search(device.stream_name, name, re.I):
            return device
    for device in _DEVICES:
        shown = (any(re.fullmatch(pattern, label, re.I) for label in labels) for pattern in device.telling_labels)
        if device.telling_labels and all(shown) and (not sfreq or sfreq in device.rates):
            return device
    # Unicorn LSL lets its user choose any name.
    if kind.lower() == "data" and len(labels) == 17 and sfreq == 250 and not any(labels):
        return DEVICES["unicorn"]
    return GENERIC
