"""The user's pictures and clips, which lie in folders of the app's folder."""

import io
import os
from collections.abc import Collection
from pathlib import Path

from PIL import Image, ImageOps

from nasion.errors import InputError

PICTURES = (".jpg", ".jpeg", ".png", ".webp", ".bmp", ".gif", ".tif", ".tiff")
CLIPS = (".mp4", ".m4v", ".webm", ".mov", ".mp3", ".m4a", ".ogg", ".opus", ".wav", ".flac")

_FORMATS = ("JPEG", "PNG", "WEBP", "BMP", "GIF", "TIFF")
_MOST_FILES = 100_000
_MOST_PIXELS = 80_000_000
_SIZE = 400  # pixels, as static/tasks/search.js shows them


def files_in(folder: Path, suffixes: Collection[str]) -> list[str]:
    """The names of such files at any depth, from ``folder`` on. Hidden ones do not count."""
    names = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        prefix = Path(parent).relative_to(folder)
        names += [
            (prefix / name).as_posix() for name in files if name.lower().endswith(tuple(suffixes)) and name[0] != "."
        ]
        if len(names) > _MOST_FILES:
            raise InputError(f"{folder}: holds more than {_MOST_FILES:,} files. Take them in parts.")
    return sorted(names)


def inside(folder: Path, name: str) -> Path:
    """The file itself. ``folder`` may be a link to where the user keeps the files, but no link leads out of it."""
    path = (folder / name).resolve()
    if not path.is_relative_to(folder.resolve()) or not path.is_file():
        raise InputError("is no file of this folder")
    return path


def small_picture(folder: Path, name: str) -> bytes:
    """A JPEG of the size at which it is shown, so that the page decodes only that, and never a user's own bytes."""
    try:
        with Image.open(inside(folder, name), formats=_FORMATS) as picture:
            picture.draft("RGB", (_SIZE, _SIZE))
            if picture.width * picture.height > _MOST_PIXELS:
                raise InputError(f"has more than {_MOST_PIXELS // 10**6} million pixels")
            picture.thumbnail((_SIZE, _SIZE))
            upright = ImageOps.exif_transpose(picture).convert("RGBA")
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError):
        raise InputError("is damaged, or is no picture") from None
    content = io.BytesIO()
    Image.alpha_composite(Image.new("RGBA", upright.size, "grey"), upright).convert("RGB").save(content, "JPEG")
    return content.getvalue()


def printable(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return name.encode(errors="replace").decode()
