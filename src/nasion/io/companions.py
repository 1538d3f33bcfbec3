"""Which files, by their names, belong to a recording and are none themselves."""

import re
from pathlib import PurePath

_COMPANION = re.compile(
    r"([-_]eve\.fif|[-_.]events\.(tsv|csv)|_intervalmarker\.csv|\.([av]mrk|eeg|fdt|json|toml|nasion)"
    r"|^(scores|predictions|selections)\.csv)$",
    re.I,
)
_OTHER_ENDINGS = ".md .html .svg .png .jpg .pdf .py .m .ipynb .xlsx .docx .yml .yaml .ini .log .lock .rst .bib .prm"
_OTHER_STARTS = (".", "readme", "license", "licence", "changes", "label.mat", "participants.", "__macosx")
_BIDS_TABLES = ("_channels.tsv", "_electrodes.tsv", "_scans.tsv", "_sessions.tsv")


def is_companion(name: str) -> bool:
    """Whether the file is a part of a recording, or one of nasion's own."""
    return bool(_COMPANION.search(name))


def is_other(name: str) -> bool:
    """Whether a file or folder is one that accompanies data, such as a README."""
    return name.lower().startswith(_OTHER_STARTS)


def may_be_recording(name: str) -> bool:
    other_kind = PurePath(name).suffix.lower() in _OTHER_ENDINGS.split() or name.lower().endswith(_BIDS_TABLES)
    return not (other_kind or is_companion(name) or is_other(name))
