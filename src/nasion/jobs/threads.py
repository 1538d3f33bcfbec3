"""Holds the numerical libraries to one thread."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller(n_modules: int) -> ThreadpoolController:
    """Finding the thread pools is slow, and only an import can add one."""
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums depend on how they are shared among threads, so results are only the same everywhere on one."""
    with ExitStack() as stack:
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        stack.enter_context(_controller(len(sys.modules)).limit(limits=1))
        yield


def on_one_thread(function: Callable[[Any], Any], job: Any) -> Any:
    with one_thread():
        return function(job)
