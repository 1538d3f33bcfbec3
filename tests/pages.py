"""Reads the manual's pages."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    """The language and the text of each block of code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(text):
    """The arguments of each line that calls nasion."""
    return [shlex.split(line, comments=True) for line in re.findall(r"^nasion (.*)", text, re.M)]
