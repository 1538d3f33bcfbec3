"""How event codes are spelt."""

import re

IDLE = "0"  # what a trigger or marker channel holds between events

_NUMBER = re.compile(r"[+-]?\d{1,100}(\.0*)?|[+-]?\d(\.\d+)?[eE]\+?\d{1,2}")


def spell(code: object) -> str:
    """A code as text; a whole number is ``1`` however it was written."""
    text = (decoded(code) if isinstance(code, bytes) else str(code)).strip().strip("\0")
    if _NUMBER.fullmatch(text):
        if "e" not in text.lower():
            return str(int(text.partition(".")[0]))
        if float(text).is_integer() and ("." in text or "+" in text[1:]):
            return str(int(float(text)))
    return text


def decoded(text: bytes) -> str:
    """LSL and XDF pass bytes on unchanged, and programs on Windows send their code page."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
