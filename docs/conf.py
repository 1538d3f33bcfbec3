"""Builds the manual as a site: ``make docs``. Its source is the repository's root, and its first page is the README."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from nasion import __version__

project = "nasion"
release = __version__
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build", "node_modules"]  # only so that they are not searched
myst_heading_anchors = 4  # the anchors that GitHub gives the same headings
smartquotes = False  # they would turn the -- of a flag into a dash
highlight_language = "text"

html_theme = "furo"
html_title = f"nasion {release}"
html_copy_source = False
html_show_copyright = False

# The pages whose tables are the site's navigation, and the links in them that count.
_TABLES_OF_PAGES = {
    "README": r"^\| \[[^]]+\]\(([\w/-]+)\.md\) \|",
    "docs/methods/README": r"^\| \[\w+\]\((\w+)\.md\) \|",
}


def _add_navigation(_: Sphinx, page: str, source: list[str]) -> None:
    if page in _TABLES_OF_PAGES:
        pages = dict.fromkeys(re.findall(_TABLES_OF_PAGES[page], source[0], re.MULTILINE))
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```", ""])


def _add_index(app: Sphinx, failure: Exception | None) -> None:
    if failure is None and app.builder.name == "html":
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_index)
