"""Finds a method by paradigm and name. Each paradigm's package lists its own in ``METHODS``."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from nasion.errors import InputError, suggest
from nasion.paradigms import PARADIGMS

if TYPE_CHECKING:
    from nasion.methods.base import Method


@dataclass(frozen=True)
class Entry:
    """One line of a paradigm's table. Listing it imports nothing heavy."""

    home: str  # "module:Class" under nasion.methods
    summary: str  # a noun phrase for `nasion methods` and the report's methods paragraph
    citation: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)  # this paradigm's defaults for a shared class
    needs: Mapping[str, Any] = field(default_factory=dict)  # and its changes to that class's Needs

    def load(self) -> "type[Method]":
        module, _, name = self.home.partition(":")
        return getattr(import_module(f"nasion.methods.{module}"), name)


def entries(paradigm: str) -> dict[str, Entry]:
    """The methods that a paradigm lists, and that "all" stands for."""
    listed, shared = import_module(f"nasion.methods.{paradigm}").METHODS, _shared_options(paradigm)
    return {name: replace(line, options=shared | line.options) for name, line in listed.items()}


def available(paradigm: str) -> dict[str, Entry]:
    """The paradigm's own methods, and every other paradigm's that needs no flicker, at its class's defaults."""
    known, shared = entries(paradigm), _shared_options(paradigm)
    for other in (name for name in PARADIGMS if name != "ssvep"):
        for name, line in entries(other).items():
            known.setdefault(name, replace(line, options=shared, needs={}))
    return known


def entry(paradigm: str, name: str) -> Entry:
    known = available(paradigm)
    if name in known:
        return known[name]
    if name in entries("ssvep"):
        raise InputError(
            f'"{name}" is a method for flickers, and this study is {paradigm}. `nasion methods` lists the others.'
        )
    raise InputError(f'there is no {paradigm} method "{name}". {suggest(name, known)} `nasion methods` lists them.')


def name_of_class(paradigm: str, kind: type) -> str:
    """Empty for a class that the paradigm has no name for."""
    home = f"{kind.__module__}:{kind.__name__}"
    return next((name for name, line in available(paradigm).items() if f"nasion.methods.{line.home}" == home), "")


def _shared_options(paradigm: str) -> dict[str, Any]:
    return getattr(import_module(f"nasion.methods.{paradigm}"), "OPTIONS", {})
