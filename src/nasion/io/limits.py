"""How large a recording may be."""

import os

from nasion.errors import InputError

_WITHOUT_SYSCONF = 32 << 30  # bytes of memory assumed where the system does not say
_RATES = (0.01, 1e6)  # Hz


def refuse_absurd_rate(sfreq: float) -> None:
    """Refuse a rate that no recording has, before seconds are turned into numbers of samples."""
    if not _RATES[0] <= sfreq <= _RATES[1]:
        raise InputError(f"would have a sampling rate of {sfreq:g} Hz. Mend its header, or correct sfreq under [read].")


def check_memory(n_values: int) -> None:
    """Refuse a recording whose samples, as float64, would fill more than half of the memory."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        memory = _WITHOUT_SYSCONF
    if 8 * int(n_values) > memory / 2:
        raise InputError(
            f"claims {8 * int(n_values) / 1e9:,.1f} GB of samples, over half of this machine's {memory / 1e9:.0f} GB. "
            "If its header is not damaged, export it in shorter runs."
        )
