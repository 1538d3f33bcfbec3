"""The one path by which a name, a second name and an object all become a method that is set up for a study.

Its options come in layers, of which a later one overrides an earlier:

1. its class's defaults, the study's seed, and its paradigm's defaults;
2. the study's ``[options.NAME]`` for its name in the paradigm's table;
3. what an object was given;
4. ``[options.NAME]`` for the name that it runs under;
5. the facts of the windows: rate, channels, first sample's time and flickers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sklearn.base import clone

from nasion.dsp.filters import highest_frequency
from nasion.errors import InputError, Notice, listing
from nasion.methods.base import Method
from nasion.methods.nesting import is_module, methods_in, transformed_methods
from nasion.methods.options import check_options
from nasion.methods.table import Entry, available, entries, entry, name_of_class
from nasion.methods.user_classifier import UserClassifier
from nasion.stages.needs import Needs, widest
from nasion.study.design import Design
from nasion.study.settings import Settings

_FACTS = ("sfreq", "channels", "tmin", "frequencies", "supplied")


@dataclass(frozen=True)
class MethodSpec:
    name: str
    method: Method  # not fitted
    needs: Needs
    summary: str
    citation: str = ""
    user_code: bool = False  # the user's own code, whose results and state cannot be stored
    optional: bool = False  # came with "all", and so is skipped where it does not suit the data
    options: Mapping[str, Any] = field(default_factory=dict)  # those that the user set, in the study or on the object
    learns: bool = False  # goes on learning from the windows that it is tested on; in erp, from its selections


def requested_methods(settings: Settings, methods: Any) -> dict[str, Any]:
    """What was asked for, by name: a table's name, None for one that came with "all", or the user's own object."""
    methods = settings.methods if methods is None else methods
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    listed = methods if isinstance(methods, list | tuple | Mapping) else [methods]
    aliases = _aliases(settings)
    wanted: dict[str, Any] = {}
    for key, item in listed.items() if isinstance(listed, Mapping) else ((None, item) for item in listed):
        if not isinstance(item, str):
            name = str(key or type(item).__name__)
            wanted[name if name not in wanted else f"{name}-{len(wanted) + 1}"] = item
        elif (word := item.strip().lower()) == "all":
            wanted = dict.fromkeys(entries(settings.paradigm)) | wanted
        elif alias := next((name for name in aliases if name.lower() == word), None):
            wanted[str(key or alias)] = alias
        else:
            entry(settings.paradigm, word)
            wanted[str(key or word)] = word
    if not wanted:
        raise InputError("no method was named. `nasion methods` lists them.")
    for name in settings.options.keys() - wanted.keys() - aliases.keys():
        try:
            entry(settings.paradigm, name)
        except InputError as error:
            raise InputError(f'[options.{name}]: {error} For a name of your own, add method = "NAME" there.') from None
    return wanted


def _aliases(settings: Settings) -> dict[str, str]:
    """The names that the study gives to methods with ``method = "NAME"``, and the table's name for each."""
    aliases = {}
    for name, options in settings.options.items():
        if "method" in options:
            aliases[name] = str(options["method"]).strip().lower()
            try:
                entry(settings.paradigm, aliases[name])
            except InputError as error:
                raise InputError(f"[options.{name}]: {error}") from None
            if name.lower() != aliases[name] and name.lower() in ("all", *available(settings.paradigm)):
                raise InputError(f'[options.{name}]: the name "{name}" is taken. Choose another for {aliases[name]}.')
    return aliases


def make_spec(name: str, item: Any, settings: Settings, design: Design) -> MethodSpec:
    aliases, named = _aliases(settings), item is None or isinstance(item, str)
    if named:
        word = item or name
        listed = aliases.get(word, word)
        method, tables = entry(design.paradigm, listed).load()(), [word]
        if name not in available(design.paradigm):
            tables.append(name)
    else:
        method, tables = _as_method(item), [name]
        listed = name_of_class(design.paradigm, type(method))
    if aliases.get(name, listed) != listed:
        raise InputError(f'[options.{name}] says method = "{aliases[name]}", but another is given as {name}. Keep one.')
    if named and design.features and not hasattr(method, "supplied"):
        raise InputError(f"{name} needs a signal, and these are supplied features. Read the signal files.")
    options, needs = _set_options(method, listed, tables, settings, design)
    if isinstance(method, UserClassifier) and methods_in(method.classifier):
        needs = _set_inner_methods(method, settings, design)
    if (needs.band[0] or 0) >= highest_frequency(design.rate_for(needs)):
        raise InputError(f"{name}: a band from {needs.band[0]:g} Hz is too high for its rate. Lower `band`.")
    method.set_params(**_timing(needs, design))
    line = entry(design.paradigm, listed) if listed else Entry("", f"the user's {type(item).__name__}")
    user_code = not named and not type(item).__module__.startswith("nasion.")
    return MethodSpec(
        name, method, needs, line.summary, line.citation, user_code, item is None, options, settings.learn
    )


def _as_method(item: Any) -> Method:
    if isinstance(item, Method):
        return clone(item)
    if is_module(item):
        from nasion.methods.networks.user_network import UserNetwork

        return UserNetwork(network=item)
    if isinstance(item, type) or not all(hasattr(item, verb) for verb in ("fit", "predict", "get_params")):
        raise InputError(f"{item!r} is no method. Give a name, a scikit-learn classifier object or a torch module.")
    return UserClassifier(classifier=clone(item))


def _set_options(
    method: Method, listed: str, tables: list[str], settings: Settings, design: Design
) -> tuple[dict[str, Any], Needs]:
    """Apply every layer but the timing. Returns the options that the user set, and what the method then needs.

    ``listed`` is its name in the paradigm's table, if it has one; ``tables`` are the other names that it goes by.
    """
    line = entry(design.paradigm, listed) if listed else Entry("", "")
    own = _study_options(type(method), listed, settings) | method.given_options()
    for name in tables:
        own |= _study_options(type(method), name, settings)
    facts: dict[str, Any] = {"channels": list(design.channels), "frequencies": dict(settings.frequencies) or None}
    if design.features and hasattr(method, "supplied"):
        facts["supplied"] = True
    method.set_params(**{"random_state": settings.seed, **line.options, **own, **facts})
    needs = replace(method.needs(), **line.needs)
    if settings.band:
        needs = replace(needs, band=(settings.band[0] or None, settings.band[1]))
    shown = {key: value for key, value in own.items() if key not in (*_FACTS, "classifier", "network")}
    return shown, Needs(band=(None, None)) if design.features else needs


def _set_inner_methods(wrapper: UserClassifier, settings: Settings, design: Design) -> Needs:
    """Set up our methods inside a user's estimator as if each stood alone. Returns what they need between them."""
    methods = methods_in(wrapper.classifier)
    # A Pipeline's earlier steps may change the channels or the rate, so what is stated of those after them stands.
    stated = {
        method: {"channels": None}
        | {key: value for key, value in method.given_options().items() if key in ("channels", "sfreq")}
        for method in transformed_methods(wrapper.classifier)
    }
    seeded = settings.model_copy(update={"seed": wrapper.random_state})
    names = {method: name_of_class(design.paradigm, type(method)) for method in methods}
    needs = widest([_set_options(method, name, [], seeded, design)[1] for method, name in names.items()])
    if any("sfreq" in facts for facts in stated.values()):
        needs = replace(needs, sfreq=None)  # those steps were built for the recordings' own rate
    for method in methods:
        method.set_params(**_timing(needs, design) | stated.get(method, {}))
    return needs


def _timing(needs: Needs, design: Design) -> dict[str, float]:
    return {"sfreq": design.rate_for(needs), "tmin": (design.window or [0.0])[0] - needs.context}


def _study_options(kind: type, name: str, settings: Settings) -> dict[str, Any]:
    options = {key: value for key, value in settings.options.get(name, {}).items() if key != "method"}
    if taken := [key for key in options if key in _FACTS]:
        raise InputError(f"[options.{name}]: {listing(taken)} comes from the study and its recordings. Take it out.")
    return check_options(kind, options, f"[options.{name}]")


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
