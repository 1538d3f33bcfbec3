"""What a signal is, by its label."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from nasion import electrodes

_PREFIX = re.compile(r"^(eeg|raw)[ ._:-]+", re.I)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({words})(?![a-z])", re.I)


_AUXILIARY = _any_word(
    r"ecg|ekg|[hvlr]?eog|emg|gsr|eda|ppg|resp\w*|spo2|pulse|temp(erature)?|photic|aux|ergo|misc"
    r"|acc(el\w*)?[xyz]?|gyro\w*|gyr[xyz]?|mag(netometer)?[xyz]?|batt\w*|bat|count(er)?|cnt|sample|index|idx"
    r"|packet|package|time\w*|clock|date\w*|epoch|valid\w*|interpolate\w*|quality|impedance|analog|digital|hsi|buffer|flag|highbitflex"
    r"|(raw)?cq|eq|sync|sao2|hr|bpm|pleth|ibi|erg|hardwaremarker|^[agm]?[xyz]$|^dt$"
    r"|trg|trig\w*|sti|stim\w*|status|marks?|markers?|marker(index|type|value\w*|hardware)|events?|labels?|annotations?"
)
# Sensors on the body and spare inputs. Unlike the above they may be wired to the scalp, so leaving them out is told.
_BODY = _any_word(
    r"[lr]oc|eye\w*|[hv]eo[lrgud]?|chin|submental|[lr]?legs?|arm|[lr]at|tibial\w*|emg\w*|ecg\w*|ekg\w*|eog\w*|heart\w*"
    r"|(air)?flow|nasal|oral|therm\w*|thor\w*|chest|abd\w*|effort|snor\w*|mic|sound|audio|light|photo\w*|diode"
    r"|plet\w*|ox\w*|etco2|co2|cpap|press\w*|body|position|activity|motion|quat\w*|dc|bip|aib|gnd|ground|drl|cms|rssi|button\w*|key\w*"
    r"|delta|theta|alpha|beta|gamma|pow|optics|attention|meditation|blink\w*|skin|scr|scl"
)
_TRIGGER = re.compile(
    r"(trg|trig(gers?)?|sti|stim(ulus|ulations?)?|status|markers?|events?)[ _]?(\d*|in|channel|stream)"
    r"|marker[ _]?(value[ _]?int|hardware)|hardware[ _]?marker|(ste|device)[ _]?trigger(in)?",
    re.I,
)
_COUNTER = re.compile(r"counter|cnt|(sample|packet|package)s?[ _]?(index|id|num(ber)?|no|ctr|count(er)?)?", re.I)
_MADE_UP = re.compile(r"interpolated?", re.I)
_VALID = re.compile(r"valid(ation[ _]?indicator)?", re.I)
_NUMBERED = re.compile(r"(eeg|ch|chan|channel|electrode|e)?[ _.#-]*(ch|channel)?[ _]*\d*", re.I)
_EXTERNAL = re.compile(r"exg?[ _.-]*(ch|channel)?[ _]*\d*(_box\d)?", re.I)
_REFERENCE = re.compile(r"ref\d?|le|re|avg?|ar|car|av(erage)?|cle|[am]1[am]2|[am]12|gnd|g2|raw|eeg|[uµμmn]?v", re.I)
# Beyond the 10-5 system: the nasion, sphenoidal and low temporal sites, and the names on equidistant caps.
_OTHER_SITE = re.compile(r"nz|sp[12]|(af|f|ft|t|tp|p|po)1[12]h?|\d{1,2}(z|[lr][a-e]?)", re.I)
_CAP_LEAD = re.compile(r"(\d-)?[A-I]\d+")  # BioSemi's bundles
_LEAST_FAMILY = 8  # labels that differ only in their number, and so are the leads of one cap


def _bare(label: str) -> str:
    return _PREFIX.sub("", label.strip())


@lru_cache(maxsize=4096)
def is_auxiliary(label: str) -> bool:
    """Whether the label says that a signal is not EEG."""
    named = _AUXILIARY.search(label) or _AUXILIARY.search(_CAMEL.sub(" ", label))
    return bool(named) and not electrodes.is_electrode(label)


def is_trigger(label: str) -> bool:
    return bool(_TRIGGER.fullmatch(_bare(label)))


def is_counter(label: str) -> bool:
    return bool(_COUNTER.fullmatch(_bare(label)))


def flags_made_up(label: str) -> bool:
    """Whether the signal is other than zero where the recorder made a sample up."""
    return bool(_MADE_UP.fullmatch(_bare(label)))


def flags_valid(label: str) -> bool:
    """Whether the signal is zero where the recorder made a sample up."""
    return bool(_VALID.fullmatch(_bare(label)))


@lru_cache(maxsize=4096)
def is_site(label: str) -> bool:
    """Whether the label names a place on the scalp, alone or with its reference."""
    label = electrodes.canonical(label)
    if electrodes.is_electrode(label):
        return True
    words = re.split(r"[\s:_/.()\[\]-]+", re.sub(r"(?<=[\dzZ])(?=[AM][12]$)", "-", _bare(label)))
    words = [word for word in words if word and not _REFERENCE.fullmatch(word)]
    sites = [word for word in words if electrodes.is_electrode(word) or _OTHER_SITE.fullmatch(word)]
    # "E1-M2" is an eye's electrode against an ear, and "Ch3 C4" is C4.
    others = [word for word in words if word not in sites and not re.fullmatch(r"(ch|chan|channel)?\d*", word, re.I)]
    return bool(sites) and not others


def names_a_sensor(label: str) -> bool:
    """Whether the label names a sensor on the body, a spare input, or something that was computed from the EEG."""
    return bool(_BODY.search(_CAMEL.sub(" ", label))) and not is_site(label)


def eeg_among(labels: Sequence[str], own_sites: str = "") -> list[bool]:
    """Which of a recording's labels, none of them auxiliary, are EEG.

    If some say so, only those are. Otherwise all are, but for those that name another sensor.
    """
    sites = [is_site(label) or bool(own_sites and re.fullmatch(own_sites, label, re.I)) for label in labels]
    if all(sites):
        return sites
    body = [names_a_sensor(label) for label in labels]
    external = [bool(_EXTERNAL.fullmatch(_bare(label))) for label in labels]
    stems = [re.sub(r"\d+", "0", label) for label in labels]
    family = Counter(stems)

    def says_eeg(row: int, label: str) -> bool:
        kin = family[stems[row]]
        if sites[row]:
            return True
        if body[row] or external[row] or re.match(r"pol\b", label, re.I):
            return False
        if re.fullmatch(r"e[12]", label, re.I) and kin <= 2:  # the eyes, in a sleep study
            return False
        if _NUMBERED.fullmatch(label) or label.upper().startswith("EEG "):  # EDF+ puts a signal's type first
            return True
        return kin >= _LEAST_FAMILY and (kin > sum(sites) or bool(_CAP_LEAD.fullmatch(label)))

    sure = [says_eeg(row, label) for row, label in enumerate(labels)]
    if any(sure):
        return sure
    return external if any(external) else [not other for other in body]
