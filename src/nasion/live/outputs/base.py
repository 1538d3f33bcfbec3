"""What every output has, and the queues that keep a slow one from delaying a decision."""

import threading
from collections import deque
from typing import Any

from nasion.errors import warn

# A window has "probabilities" and "decision", and a selection has "selected". Both have their "time".
Message = dict[str, Any]

_MOST_WAITING = 4096  # messages for one output
_DRAIN = 2.0  # seconds that closing waits for an output


def chosen(message: Message) -> str | None:
    """The key or class that a message tells its receiver to act on."""
    return message.get("selected", message.get("decision"))


class Output:
    name = "output"

    def send(self, message: Message) -> None:
        """Called on a thread of this output's own, so it may take its time."""
        raise NotImplementedError

    def set_bad_signal(self, bad: bool) -> None:
        """Called on the decoder's thread, so it must not wait."""

    def close(self) -> None:
        pass


class Outputs:
    """Hands each message to all of its outputs, without waiting for any."""

    def __init__(self, *outputs: Output) -> None:
        self._queues = [_Queue(output) for output in outputs]

    def add(self, output: Output) -> None:
        self._queues = [*self._queues, _Queue(output)]

    def remove(self, output: Output) -> None:
        """Also closes it."""
        removed = [queue for queue in self._queues if queue.output is output]
        self._queues = [queue for queue in self._queues if queue not in removed]
        for queue in removed:
            queue.close()

    def send(self, message: Message) -> None:
        for queue in self._queues:
            queue.put(message)

    def set_bad_signal(self, bad: bool) -> None:
        for queue in self._queues:
            queue.output.set_bad_signal(bad)

    def close(self) -> None:
        for queue in self._queues:
            self.remove(queue.output)


class _Queue:
    def __init__(self, output: Output) -> None:
        self.output = output
        self._messages: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._changed = threading.Condition()
        self._closing = False
        self._problem = self._warned = ""
        self._thread = threading.Thread(target=self._run, name=output.name, daemon=True)
        self._thread.start()

    def put(self, message: Message) -> None:
        with self._changed:
            if len(self._messages) == _MOST_WAITING:
                self._problem = "cannot keep up, so its oldest messages are dropped"
            self._messages.append(message)
            self._changed.notify()
        self._say_problem()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(_DRAIN)
        self._messages.clear()
        self.output.close()
        self._say_problem()

    def _say_problem(self) -> None:
        if self._problem and not self._warned:
            self._warned = self._problem
            warn("output-failed", f"{self.output.name} {self._warned}. Decoding goes on.")

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._messages or self._closing)
                if not self._messages:
                    return
                message = self._messages.popleft()
            try:
                self.output.send(message)
            except Exception as error:  # whatever one message met, the next may get through
                self._problem = f"could not send a message ({error})"
