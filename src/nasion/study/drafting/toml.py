"""Users' text as TOML."""

import json
import re
from typing import Any


def value(item: Any) -> str:
    return json.dumps(item, ensure_ascii=False).replace("\x7f", "\\u007f")


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value(name)


def code(text: str) -> str:
    """An event's code, as a number where it is one."""
    return text if re.fullmatch(r"-?(0|[1-9]\d{0,17})", text) else value(text)


def codes(texts: list[str]) -> str:
    return code(texts[0]) if len(texts) == 1 else f"[{', '.join(map(code, texts))}]"


def comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def document(header: list[str], settings: dict[str, Any]) -> str:
    """A whole file that starts with the lines of ``header``. A dictionary, at any depth, becomes a table."""
    return "\n".join([*header, *_table(settings, [])]) + "\n"


def _table(settings: dict[str, Any], names: list[str]) -> list[str]:
    tables = {name: item for name, item in settings.items() if isinstance(item, dict)}
    lines = [f"{key(name)} = {value(item)}" for name, item in settings.items() if name not in tables]
    if names and (lines or not tables):
        lines = ["", f"[{'.'.join(map(key, names))}]", *lines]
    for name, table in tables.items():
        lines += _table(table, [*names, name])
    return lines
