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
