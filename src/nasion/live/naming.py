"""Settles which signals of a live source are EEG, and their names."""

from collections.abc import Sequence
from dataclasses import replace

from nasion import electrodes
from nasion.devices.labels import is_auxiliary, is_trigger
from nasion.devices.signals import Signals, describe
from nasion.errors import InputError, listing, warn

_LEFT_OUT = ("", "-")


def admitting(layout: Signals, needed: Sequence[str]) -> Signals:
    """``layout``, in which a doubtful channel is EEG if a decoder was trained on one of its name."""
    admitted = [row for row in layout.doubtful if electrodes.find(layout.names[row], needed) is not None]
    doubtful = [row for row in layout.doubtful if row not in admitted]
    return replace(layout, eeg=sorted([*layout.eeg, *admitted]), doubtful=doubtful)


def named(layout: Signals, given: Sequence[str], source: str) -> Signals:
    """``layout`` with a name from the user for each EEG channel, or for each signal. "-" is one that is no EEG."""
    names, eeg = list(layout.names), layout.eeg
    if given:
        rows = _rows_named(layout, len(given), source)
        pairs = [(row, name.strip()) for row, name in zip(rows, given, strict=True)]
        for row, name in pairs:
            names[row] = names[row] if name in _LEFT_OUT else name
        eeg = [row for row, name in pairs if name not in _LEFT_OUT and not (is_auxiliary(name) or is_trigger(name))]
    if not eeg:
        cure = "Name each of its signals with --channel-names, with - for one that is no EEG."
        raise InputError(f'"{source}" has no EEG channel among {listing(names, 32)}. {cure}')
    if layout.doubtful and not given:
        doubtful = listing(names[row] for row in layout.doubtful)
        cure = "If that is wrong, name all of its signals with --channel-names."
        warn("assumed-channels", f'"{source}" has {doubtful}, which nasion does not take for EEG. {cure}')
    names = electrodes.canonical_names(names)
    # The reader of the recording has only these names and the device to go by.
    final = describe(names, device=layout.device)
    markers = [row for row in sorted({*layout.markers, *final.markers}) if row not in eeg]
    return replace(final, names=names, eeg=eeg, markers=markers, unit=layout.unit)


def _rows_named(layout: Signals, count: int, source: str) -> list[int]:
    if count == len(layout.eeg):
        return layout.eeg
    if count == len(layout.names):
        return list(range(count))
    if count < len(layout.eeg) and all(layout.names[row] == f"EEG{row + 1}" for row in layout.eeg):
        warn("assumed-channels", f'The {count} names go to the first of the {len(layout.eeg)} channels of "{source}".')
        return layout.eeg[:count]
    own = listing((layout.names[row] for row in layout.eeg), 32)
    raise InputError(
        f'--channel-names has {count} names, but "{source}" has {len(layout.eeg)}: {own}.\n'
        f"Give one for each of these, or for each of its {len(layout.names)} signals, with - for one that is no EEG."
    )
