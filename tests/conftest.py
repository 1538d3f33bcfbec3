import os
from pathlib import Path

# Tests run in one process per core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    # Most tests of the methods make their windows at the default rate.
    config.addinivalue_line("filterwarnings", "ignore:.* was given no sfreq")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("NASION_DATA"):
        pytest.skip("NASION_DATA does not name the real recordings")
    return Path(os.environ["NASION_DATA"]).resolve()


@pytest.fixture(scope="session")
def sockets():
    """LSL is open to the network unless confined, so tests that open sockets wait for a configuration."""
    if not os.environ.get("LSLAPICFG"):
        pytest.skip("LSLAPICFG is not set; see docs/architecture.md")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit status, output and messages."""
    from nasion.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["nasion", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
