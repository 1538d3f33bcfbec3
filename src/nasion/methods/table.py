"""Finds a method by paradigm and name. Each paradigm's package lists its own in ``METHODS``."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from nasion.errors import InputError, suggest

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
    package = import_module(f"nasion.methods.{paradigm}")
    shared = getattr(package, "OPTIONS", {})
    return {name: replace(line, options=shared | line.options) for name, line in package.METHODS.items()}


def entry(paradigm: str, name: str) -> Entry:
    known = entries(paradigm)
    if name not in known:
        raise InputError(f'there is no {paradigm} method "{name}". {suggest(name, known)} `nasion methods` lists them.')
    return known[name]
