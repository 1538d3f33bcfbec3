"""Electrode names and places."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

_ROWS = "Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I N CB A M"
_ROW_SPELLING = {row.upper(): row for row in _ROWS.split()}
_ELECTRODE = re.compile(r"([A-Z]+?)(Z|10|[1-9])(H?)")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PREFIX = re.compile(r"^(EEG|RAW)[ ._:-]+", re.I)
_SUFFIX = re.compile(r"(-(REF|LE|AVG?|AR|CAR)|\s*[(\[].*[)\]]|\.+)$", re.I)
_EARS = ("A1", "A2", "M1", "M2")


@lru_cache(maxsize=4096)
def _electrode(name: str) -> str | None:
    """The usual spelling of a 10-5 name, or None for any other text."""
    match = _ELECTRODE.fullmatch(name.upper())
    if not match or match[1] not in _ROW_SPELLING or name.upper() in ("AZ", "MZ"):  # those two are motion sensors
        return None
    spelt = _ROW_SPELLING[match[1]] + match[2].lower() + match[3].lower()
    return _OLD_NAMES.get(spelt, spelt)


@lru_cache(maxsize=4096)
def canonical(name: str) -> str:
    """``EEG FP1-REF`` is Fp1, ``Fc3.`` is FC3 and T3 is T7. Names of no known electrode stay as they are."""
    bare = _SUFFIX.sub("", _PREFIX.sub("", name.strip()))
    parts = [_electrode(part.strip()) for part in bare.split("-")]
    return "-".join(filter(None, parts)) if all(parts) else name.strip()


def canonical_names(names: Sequence[str]) -> list[str]:
    """Canonical names, but for those that would then collide."""
    spelt = [canonical(name) for name in names]
    kept = [new if spelt.count(new) == 1 else old.strip() for old, new in zip(names, spelt, strict=True)]
    return [name if name not in kept[:row] else f"{name} #{row + 1}" for row, name in enumerate(kept)]


def site(name: str) -> str:
    """The electrode that a channel stands for: C3 for ``C3-A2``, which is referenced to an ear."""
    first, _, reference = canonical(name).partition("-")
    return first if reference in _EARS else canonical(name)


def find(name: str, channels: Sequence[str]) -> int | None:
    """The place of ``name`` among ``channels``, however either is spelt."""
    if name in channels:
        return list(channels).index(name)
    for spelling in (canonical, site):
        wanted = canonical(name).lower().replace(" ", "")
        hits = [row for row, channel in enumerate(channels) if spelling(channel).lower().replace(" ", "") == wanted]
        if len(hits) == 1:
            return hits[0]
    return None


def is_electrode(name: str) -> bool:
    return _electrode(site(name)) is not None


@cache
def _montage() -> dict[str, np.ndarray]:
    from mne.channels import make_standard_montage

    places = dict(make_standard_montage("spherical_1005").get_positions()["ch_pos"])
    # SEED's cerebellar electrodes and the ears are not 10-5 sites; these are their nearest.
    nearest = {"CB1": "I1", "CB2": "I2", "A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}
    places |= {name: places[near] for name, near in nearest.items()}
    return {name.upper(): place / np.linalg.norm(place) for name, place in places.items()}


def positions(channels: Sequence[str]) -> np.ndarray:
    """Places on the unit sphere (x right, y front, z up), shape (n_channels, 3); NaN where the name gives none."""
    nowhere = np.full(3, np.nan)
    return np.array([_montage().get(site(name).upper(), nowhere) for name in channels]).reshape(-1, 3)


def flat_positions(channels: Sequence[str]) -> np.ndarray:
    """Places as seen from above, shape (n_channels, 2); the circle through nasion and inion has radius 1."""
    x, y, z = positions(channels).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
