"""The pictures of a search in the order of their responses, as a CSV file and a gallery."""

import html
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from nasion import files
from nasion.app.media import printable

GALLERY_SIZE = 50


@dataclass
class Ranking:
    names: list[str]
    looks: dict[str, list[float]] = field(default_factory=dict)  # the log odds of being a target, at each showing
    skipped: dict[str, str] = field(default_factory=dict)  # why

    def score(self, name: str) -> float:
        return sum(self.looks[name]) / len(self.looks[name])

    def best_first(self) -> list[str]:
        return sorted(self.looks, key=self.score, reverse=True)

    def unseen(self) -> list[str]:
        """Those that were not shown yet, or were shown during a gap in the signal."""
        return [name for name in self.names if name not in self.looks and name not in self.skipped]

    def write(self, table: Path, pictures: Path) -> None:
        """Every file gets a row of ``table``. The gallery beside it shows the best ones from ``pictures``."""
        ranked = self.best_first()
        rows = [(str(rank), name, self.score(name), len(self.looks[name]), "") for rank, name in enumerate(ranked, 1)]
        rows += [("", name, float("nan"), 0, "was not seen") for name in self.unseen()]
        rows += [("", name, float("nan"), 0, why) for name, why in self.skipped.items() if name not in self.looks]
        frame = pd.DataFrame(rows, columns=["rank", "file", "score", "looks", "note"]).round(3)
        route = files.route(pictures, table.parent)
        figures = "".join(
            f'<figure><img src="{quote(os.fsencode(f"{route}/{name}"))}" alt="">'
            f"<figcaption>{rank}. {html.escape(printable(name))}</figcaption></figure>\n"
            for rank, name in enumerate(ranked[:GALLERY_SIZE], 1)
        )
        files.write_together({table: files.csv_text(frame), table.with_suffix(".html"): _PAGE + figures})


_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>The likeliest pictures</title>
<style>
body { font-family: system-ui, sans-serif; margin: 1.5rem; }
figure { display: inline-block; width: 12rem; margin: 0.5rem; vertical-align: top; overflow-wrap: anywhere; }
img { width: 12rem; height: 12rem; object-fit: contain; }
</style>
<h1>The likeliest pictures</h1>
"""
