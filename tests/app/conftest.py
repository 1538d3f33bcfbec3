import random
import shutil
import warnings
from contextlib import ExitStack
from functools import partial

import pytest

from nasion import NasionWarning
from nasion.simulate.person import Person
from tests.app.driver import User, chromium, running_app


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    """With the virtual clock, a test then sees the same EEG and the same stimuli in every run."""
    random.seed(0)
    monkeypatch.setattr("nasion.app.connecting.Person", partial(Person, seed=0))
    warnings.simplefilter("ignore", NasionWarning)


@pytest.fixture(scope="module")
def browser(sockets):
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture
def sit_down(browser, tmp_path):
    """Starts the app on ``tmp_path``, stopping any that ran before, and opens a task with a simulated person."""
    stack, users = ExitStack(), []

    def start(task, *, responds=True, hertz=60, **options):
        stack.close()
        session, address = stack.enter_context(running_app(tmp_path))
        user = User(browser, address, hertz)
        stack.callback(user.page.close)
        user.session, user.address = session, address
        users.append(user)
        user.connect("simulate" if responds else "simulate-blank")
        user.open_task(task)
        for name, value in options.items():
            user.choose(name.replace("_", "-"), value)
        return user

    with stack:
        yield start
    assert not [error for user in users for error in user.errors]
