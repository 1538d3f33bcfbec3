"""The [classes] of a draft: which codes are likely to be classes, and what to call them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations

from nasion.errors import counted, listing
from nasion.io.events import Event, event_key
from nasion.io.recording import shortened
from nasion.study.drafting import toml

_MOST_CLASSES = 40
# The classes among the event codes of GDF, which OpenViBE shares and also writes by name.
_KNOWN = {
    "motor": {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
    | {f"ovtk_gdf_{word}": word for word in ("left", "right", "foot", "tongue", "up", "down")},
    "erp": {"33286": "nontarget", "33285": "target", "nontarget": "nontarget", "non-target": "nontarget"}
    | {"target": "target", "ovtk_stimulationid_nontarget": "nontarget", "ovtk_stimulationid_target": "target"},
}

Pair = frozenset[str]


def coinciding(events: Iterable[Event]) -> Counter[Pair]:
    """How often each two codes share a sample."""
    at: dict[int, set[str]] = {}
    for event in events:
        at.setdefault(event.sample, set()).add(event.code)
    return Counter(frozenset(pair) for codes in at.values() if len(codes) <= 8 for pair in combinations(codes, 2))


def class_lines(counts: Mapping[str, int], noun: str, paradigm: str, shared: Mapping[Pair, int]) -> list[str]:
    """``counts`` are those of events, or of files if that is the ``noun``. ``shared`` is from ``coinciding``."""
    lines = ["[classes]", f"# class = its {noun}, or a list. Rename them, and delete what is no class."]
    if len(counts) < 2:
        found = f"Only the {noun} {shortened(next(iter(counts)))} was" if counts else "No events were"
        cure = "Put {label} into `files`, or set events under [read]."
        return [*lines, toml.comment(f"{found} found. {cure}"), '# rest = "rest"']
    likely = _likely(counts)
    known = {code: name for code in likely if (name := _KNOWN.get(paradigm, {}).get(event_key(code)))}
    known = {code: name for name, code in {name: code for code, name in known.items()}.items()}
    partners = _partners(likely, counts, shared)
    if len(known) > 1:
        likely = list(known)
    else:
        likely, known = _apart(likely, partners), {}
    names = {code: _name(code) for code in counts} | known
    common, rare = (likely * 2)[:2] if likely else ("", "")
    if paradigm == "erp" and not known and len(likely) == 2 and counts[common] > 1.5 * counts[rare]:
        names |= {common: "nontarget", rare: "target"}
        lines.append("# The rarer event is taken for the target.")
    if any(partners.get(code) for code in counts if code not in likely):
        lines.append("# Events that coincide cannot both be classes, so some are commented out.")
    for code in counts:
        told = counted(counts[code], noun)
        if code in likely:
            lines.append(f"{toml.key(names[code])} = {toml.code(code)}  # {told}")
        elif len(counts) <= 2 * _MOST_CLASSES and code == shortened(code):
            at = f", coincides with {listing(sorted(partners[code]), 3)}" if partners.get(code) else ""
            lines.append(toml.comment(f"{toml.key(_name(code))} = {toml.code(code)}  # {told}{at}"))
    if paradigm == "ssvep":
        lines += ["", "[frequencies]", '# class = its flicker in Hz. A class without one is "not looking".']
        lines += [_frequency_line(names[code], code) for code in counts if code in likely]
    return lines


def _name(code: str) -> str:
    return f"class-{code}" if code.lstrip("-").isdigit() else re.sub(r"[=,]", "-", code)


def _likely(counts: Mapping[str, int]) -> list[str]:
    """The commonest first. Not what happens once where others recur, nor marks of bad stretches, nor documents."""
    usable = Counter({code: count for code, count in counts.items() if code == shortened(code)})
    recurring = sum(count > 2 for count in usable.values()) > 1
    codes = [code for code, count in usable.most_common(_MOST_CLASSES) if count > 1 or not recurring]
    return list({event_key(code): code for code in codes if not code.lower().startswith("bad")}.values())


def _partners(codes: list[str], counts: Mapping[str, int], shared: Mapping[Pair, int]) -> dict[str, set[str]]:
    """For each code, those that it shares its samples with as a rule, and not by chance."""
    partners: dict[str, set[str]] = {code: set() for code in codes}
    for (first, second), count in shared.items():
        if first in partners and second in partners and count >= 0.1 * min(counts[first], counts[second]):
            partners[first].add(second)
            partners[second].add(first)
    return partners


def _apart(codes: list[str], partners: dict[str, set[str]]) -> list[str]:
    """Codes of which no two coincide."""
    alone = [code for code in codes if not partners[code]]
    # Codes with the same partners are alternatives, as left and right are beside the start of a trial.
    groups: dict[frozenset[str], list[str]] = {}
    for code in codes:
        groups.setdefault(frozenset(partners[code]), []).append(code)
    kept = list(alone)
    for group in sorted((group for others, group in groups.items() if others and len(group) > 1), key=len):
        kept += [code for code in group if not partners[code] & set(kept)]
    if len(kept) < 2:  # each class has two names, of which a word says more than a number
        for code in sorted(codes, key=lambda code: (len(partners[code]), code.isdigit())):
            if code not in kept and not partners[code] & set(kept):
                kept.append(code)
    return [code for code in codes if code in kept]


def _frequency_line(name: str, code: str) -> str:
    if stated := re.search(r"(\d+(?:\.\d+)?)[ _]?hz", code, re.I):
        return f"{toml.key(name)} = {float(stated[1])}"
    return toml.comment(f"{toml.key(name)} = 12.0")
