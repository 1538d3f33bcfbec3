"""The docs' commands and code run, and their list of public names is true."""

import ast
import inspect
import re
import shlex
import tomllib
from functools import reduce

import pytest
import typer

import nasion
from nasion.cli import app
from nasion.cli.examples import EXAMPLES
from nasion.io.options import ReadOptions
from nasion.methods.options import check_options
from nasion.methods.table import entry
from nasion.study.settings import Settings, parse_settings
from nasion.study.study import read_toml
from tests.pages import PAGES, ROOT, blocks, commands
from tests.support import write_muse

NEEDS_MORE = re.compile(r"nasion (demo|record|replay|live)|\$")  # a headset, a second terminal or real data
RUN_ELSEWHERE = ROOT / "docs/tutorial-study.md"  # by test_tutorials.py
WARNS = {"warn", "Notice", "note", "_set", "_say"}  # the functions that take a warning's code first


def check_methods(paradigm, names, options_by_name):
    for name in {*names, *options_by_name}:
        options = dict(options_by_name.get(name, {}))
        check_options(entry(paradigm, options.pop("method", name)).load(), options)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != RUN_ELSEWHERE], ids=lambda page: page.relative_to(ROOT).as_posix()
)
@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
def test_a_pages_commands_and_code(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    text, names = page.read_text(encoding="utf-8"), {}
    if "recordings" in "".join(code for _, code in blocks(page)):
        for run in (1, 2, 3):
            write_muse(tmp_path / f"recordings/run{run}.csv", 1, run)
        if "nasion init recordings" not in text:
            cli("init", "recordings", "--paradigm", "erp")
    for language, code in blocks(page):
        if language == "python" and "BNCI2014_001" not in code:  # test_python.py runs that, without a download
            exec(code, names)
        elif language == "toml":
            keys = tomllib.loads(code)
            assert keys.keys() <= Settings.model_fields.keys()
            if "paradigm" in keys:
                check_methods(keys["paradigm"], keys.get("methods", []), keys.get("options", {}))
        for line in re.findall(r"^nasion .*", code, re.M) if language == "sh" else ():
            _, command, *arguments = shlex.split(line, comments=True)
            typer.main.get_command(app).commands[command].make_context(command, list(arguments))
            if "recordings" in line and not NEEDS_MORE.search(line):
                status, _, message = cli(command, *arguments)
                assert status == 0, message


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_a_commands_help_has_examples_that_it_takes(name, cli):
    status, printed, _ = cli(name, "--help")
    assert status == 0 and EXAMPLES[name]
    for line in EXAMPLES[name].values():
        ((command, *arguments),) = commands(line)
        assert command == name and line in printed
        typer.main.get_command(app).commands[name].make_context(name, arguments)


def warning_codes(path):
    """The codes that are given to a function that warns, or kept in a pair with their message, or in a constant."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        match node:
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[ast.Constant(code), _, *_]):
                if name in WARNS:
                    yield code
            case ast.Tuple(elts=[ast.Constant(str(code)), _]):
                if re.fullmatch(r"[a-z]+(-[a-z]+)+", code) and path.parent.name != "explain":  # its pairs name figures
                    yield code
            case ast.Assign(targets=[ast.Name(id="_CODE" | "code")], value=ast.Constant(str(code))):
                yield code


def test_every_warning_code_is_explained():
    codes = {code for path in ROOT.glob("src/**/*.py") for code in warning_codes(path)}
    assert {"at-chance", "gap", "class-follows-time", "method-failed", "stalled-stream"} <= codes
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert sorted(code for code in codes if f"`{code}`" not in manual) == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_an_example_is_a_valid_study(path):
    settings = parse_settings(read_toml(path))
    check_methods(settings.paradigm, settings.methods, settings.options)


def test_every_public_name_is_there_with_its_signature():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.partition("## The public names")[2], re.M)
    listed = [match for cell in cells for match in re.findall(r"`([\w.]+)(\(.*?\))?`", cell)]
    assert {name.partition(".")[0] for name, _ in listed} == set(nasion.__all__)
    for name, signature in listed:
        *owners, last = name.split(".")
        owner = reduce(getattr, owners, nasion)
        if signature:
            parameters = inspect.signature(getattr(owner, last)).parameters.values()
            plain = [
                parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"
            ]
            assert str(inspect.Signature(plain)) == signature
        else:
            assert hasattr(owner, last) or last in owner.__dataclass_fields__
    classes = re.findall(r"`(\w+)`", re.search(r"^`ACTNN`.*?\n(\n|\Z)", page, re.S | re.M)[0])
    assert sorted(classes) == nasion.methods.__all__
    assert all(getattr(nasion.methods, name).__name__ == name for name in classes)


@pytest.mark.parametrize(("page", "model"), [("study.md", Settings), ("formats.md", ReadOptions)])
def test_the_keys_are_those_in_the_docs(page, model):
    table = re.search(r"^\| key \|.*?\n\n", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S | re.M)[0]
    cells = re.findall(r"^\| (`.*?) \|", table, re.M)
    assert {key for cell in cells for key in re.findall(r"`\[?(\w+)", cell)} == set(model.model_fields)
