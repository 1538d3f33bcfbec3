"""The units of EEG."""

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_WORDS = {"volt": "V", "millivolt": "mV", "microvolt": "uV", "nanovolt": "nV", "muv": "uV", "mcv": "uV"}
_SPELLINGS = {unit.lower(): unit for unit in VOLTS} | _WORDS
# The micro sign, the Greek letter, and what each becomes when UTF-8, Shift JIS or DOS text is read as Latin-1.
_MICRO = ("Âµ", "Î¼", "\x83Ê", "æ", "µ", "μ")


def unit_named(text: object) -> str | None:
    """The key of ``VOLTS`` for any usual spelling of a unit."""
    word = str(text).strip()
    for sign in _MICRO:
        word = word.replace(sign, "u")
    return _SPELLINGS.get(word.lower().replace(" ", "").removesuffix("s"))
