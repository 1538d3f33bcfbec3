"""A method set up for one study."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from nasion.dsp.filters import highest_frequency
from nasion.errors import InputError, Notice, listing
from nasion.methods.base import Method
from nasion.methods.options import check_options
from nasion.methods.table import Entry, entries, entry
from nasion.stages.needs import Needs
from nasion.study.design import Design
from nasion.study.settings import Settings

_FROM_STUDY = ("sfreq", "channels", "tmin", "frequencies", "supplied")


@dataclass(frozen=True)
class MethodSpec:
    name: str
    method: Method  # not fitted
    needs: Needs
    summary: str
    citation: str = ""
    user_code: bool = False  # the user's own code, whose results and state cannot be stored
    optional: bool = False  # came with "all", and so is skipped where it does not suit the data


def requested_methods(settings: Settings, methods: Any) -> dict[str, Any]:
    """What was asked for, by name: a table's name, None for one that came with "all", or the user's own object."""
    methods = settings.methods if methods is None else methods
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    listed = methods if isinstance(methods, list | tuple | Mapping) else [methods]
    wanted: dict[str, Any] = {}
    for key, item in listed.items() if isinstance(listed, Mapping) else ((None, item) for item in listed):
        if not isinstance(item, str):
            name = str(key or type(item).__name__)
            wanted[name if name not in wanted else f"{name}-{len(wanted) + 1}"] = item
        elif (word := item.strip().lower()) == "all":
            wanted = dict.fromkeys(entries(settings.paradigm)) | wanted
        else:
            entry(settings.paradigm, word)
            wanted[str(key or word)] = word
    if not wanted:
        raise InputError("no method was named. `nasion methods` lists them.")
    for name in settings.options.keys() - wanted.keys():
        try:
            entry(settings.paradigm, name)
        except InputError as error:
            raise InputError(f"[options.{name}]: {error}") from None
    return wanted


def make_spec(name: str, item: Any, settings: Settings, design: Design) -> MethodSpec:
    """The one path from a name or an object to a method that is ready for the study's windows."""
    if item is None or isinstance(item, str):
        table = item or name
        line = entry(design.paradigm, table)
        method = line.load()(random_state=settings.seed, **line.options)
    else:
        table, line, method = name, Entry("", f"the user's {type(item).__name__}"), _as_method(item, settings)
    method.set_params(**_options(type(method), table, settings))
    needs = _needs(method, line, settings, design)
    if (needs.band[0] or 0) >= highest_frequency(design.rate_for(needs)):
        raise InputError(f"{name}: a band from {needs.band[0]:g} Hz is too high for its rate. Lower `band`.")
    method.set_params(sfreq=design.rate_for(needs), tmin=(design.window or [0.0])[0] - needs.context)
    user_code = not line.home and not type(item).__module__.startswith("nasion.")
    return MethodSpec(name, method, needs, line.summary, line.citation, user_code, optional=item is None)


def _needs(method: Method, line: Entry, settings: Settings, design: Design) -> Needs:
    method.set_params(channels=list(design.channels), frequencies=dict(settings.frequencies) or None)
    if design.features:
        if hasattr(method, "supplied"):
            method.set_params(supplied=True)
        return Needs(band=(None, None))
    needs = replace(method.needs(), **line.needs)
    return replace(needs, band=(settings.band[0] or None, settings.band[1])) if settings.band else needs


def _options(kind: type, name: str, settings: Settings) -> dict[str, Any]:
    options = settings.options.get(name, {})
    if taken := [key for key in options if key in _FROM_STUDY]:
        raise InputError(f"[options.{name}]: {listing(taken)} comes from the study and its recordings. Take it out.")
    return check_options(kind, options, f"[options.{name}]")


def _as_method(item: Any, settings: Settings) -> Method:
    from sklearn.base import clone

    from nasion.methods.user_classifier import UserClassifier

    if isinstance(item, Method):
        return clone(item)
    if "torch" in sys.modules and isinstance(item, sys.modules["torch"].nn.Module):
        from nasion.methods.networks.user_network import UserNetwork

        return UserNetwork(network=item, random_state=settings.seed)
    if isinstance(item, type) or not all(hasattr(item, verb) for verb in ("fit", "predict", "get_params")):
        raise InputError(f"{item!r} is no method. Give a name, a scikit-learn classifier object or a torch module.")
    return UserClassifier(classifier=item, random_state=settings.seed)


def narrowed_bands(specs: list[MethodSpec], design: Design, lowest_sfreq: float) -> list[Notice]:
    """A warning that names the methods whose band the sampling rate cannot hold."""
    cut: dict[tuple[float, float], list[str]] = {}
    for spec in specs:
        sfreq, high = min(lowest_sfreq, design.rate_for(spec.needs)), spec.needs.band[1]
        if high and high > highest_frequency(sfreq):
            cut.setdefault((high, sfreq), []).append(spec.name)
    return [
        Notice(
            "narrowed-band",
            f"{listing(names)}: the band is narrowed from {high:g} Hz to {highest_frequency(sfreq):g} Hz, "
            f"which is all that a rate of {sfreq:g} Hz can hold.",
        )
        for (high, sfreq), names in cut.items()
    ]
