"""MNE Epochs as a method's input. scikit-learn's splitters hand them on as a list of single ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nasion.errors import InputError, listing


def epochs_facts(X: Any) -> dict[str, Any]:
    """The options that Epochs settle; nothing for an array. Only good EEG channels count: a trigger holds the label."""
    if not (parts := _parts(X)):
        return {}
    info, kinds = parts[0].info, parts[0].get_channel_types()
    good = {name: kind for name, kind in zip(info["ch_names"], kinds, strict=True) if name not in info["bads"]}
    eeg = [name for name, kind in good.items() if kind == "eeg"]
    channels = eeg or [name for name, kind in good.items() if kind != "stim"]
    return {"sfreq": float(info["sfreq"]), "channels": channels, "tmin": float(parts[0].tmin)}


def as_windows(X: Any, sfreq: float, channels: Sequence[str] | None) -> np.ndarray:
    """X as an array. Epochs must have the rate, and give their channels by name."""
    if not (parts := _parts(X)):
        return np.asarray(X)
    facts = epochs_facts(X)
    if not np.isclose(facts["sfreq"], sfreq):
        raise InputError(f"the Epochs are at {facts['sfreq']:g} Hz, but the method works at {sfreq:g}. Resample them.")
    wanted = facts["channels"] if channels is None else list(channels)
    if missing := [name for name in wanted if name not in parts[0].ch_names]:
        raise InputError(f"the Epochs have no channel {listing(missing)}, which the method was fitted on.")
    return np.concatenate([part.get_data(picks=wanted) for part in parts])


def _parts(X: Any) -> list[Any]:
    parts = X if isinstance(X, list | tuple) else [X]
    return list(parts) if parts and hasattr(parts[0], "drop_log") else []
