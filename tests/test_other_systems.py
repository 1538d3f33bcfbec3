"""What Windows does differently, imitated."""

import ast
import io
import ntpath
import sys
from pathlib import Path

import numpy as np
import pytest

import nasion
from nasion import files
from nasion.cli import main
from nasion.jobs.store import save_array


def hold_open(monkeypatch, path, n_tries):
    """Refuse to replace ``path`` so many times."""
    replace, refusals = Path.replace, iter(range(n_tries))

    def refusing(draft, target):
        if target == path and next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, monkeypatch):
    hold_open(monkeypatch, tmp_path / "text.txt", 2)
    files.write(tmp_path / "text.txt", "new")
    assert (tmp_path / "text.txt").read_bytes() == b"new"


def test_a_file_that_stays_open_is_kept_and_the_cure_is_named(tmp_path, monkeypatch):
    files.write(path := tmp_path / "scores.csv", "old")
    hold_open(monkeypatch, path, 100)
    with pytest.raises(nasion.InputError, match=r"scores\.csv.*Close any program"):
        files.write(path, "new")
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_an_array_can_be_stored_again_while_it_is_mapped(tmp_path, monkeypatch):
    path = save_array(tmp_path, np.arange(3))
    hold_open(monkeypatch, path, 100)
    assert save_array(tmp_path, np.arange(3)) == path and list(tmp_path.iterdir()) == [path]


def test_the_route_to_another_drive_is_absolute(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("os.path.relpath", lambda *_: ntpath.relpath("D:/data", "C:/studies"))
        found = files.route(Path("data"), Path("studies"))
    assert found == Path("data").absolute().as_posix()


def test_names_reach_a_pipe_whole_whatever_the_code_page(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stderr", pipe)
    monkeypatch.setattr(sys, "argv", ["nasion", "methods", "左手"])
    with pytest.raises(SystemExit):
        main()
    assert "左手".encode() in pipe.buffer.getvalue()


def test_no_text_file_is_opened_in_the_encoding_of_the_locale():
    unstated = []
    for path in Path(nasion.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and leaves_out_encoding(node):
                unstated.append(f"{path.name}:{node.lineno}")
    assert not unstated


def leaves_out_encoding(call):
    name = getattr(call.func, "attr", None)
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name == "open":
        modes = [part.value for part in call.args if isinstance(part, ast.Constant) and isinstance(part.value, str)]
        return not call.args or any("b" not in mode for mode in modes)
    return name in ("read_text", "write_text")
