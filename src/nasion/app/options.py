"""A setting that the page offers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from nasion.errors import InputError, listing


@dataclass(frozen=True)
class Option:
    name: str
    label: str
    default: str
    choices: Mapping[str, str] = field(default_factory=dict)  # labels by value; without any, it takes free text
    hint: str = ""
    multiline: bool = False
    parse: Callable[[str], object] = str  # raises InputError for free text that will not do

    def check(self, value: str) -> None:
        if self.choices and value not in self.choices:
            raise InputError(f'{self.label}: "{value}" is not on offer. Choose {listing(self.choices, last="or")}.')
        self.parse(value)


def lines_of(text: str) -> list[str]:
    """The lines that are not empty, with single spaces."""
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]
