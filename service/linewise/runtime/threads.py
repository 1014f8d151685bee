"""The service's threads, each of which should run until it is told to stop."""

from collections.abc import Callable
from threading import Event, Thread

from linewise.runtime.monitoring import logs

_STOP_SECONDS = 5


class Threads:
    def __init__(self) -> None:
        self._dead: list[str] = []

    def deaths(self) -> list[str]:
        return [f"the {name} thread has died" for name in self._dead]

    def start(
        self, name: str, run: Callable[[Event], None], interrupt: Callable[[], None] | None = None
    ) -> Callable[[], None]:
        """Returns what stops it: that sets the event given to `run`, and calls `interrupt`."""
        stopping = Event()
        thread = Thread(target=self._watch, args=(name, run, stopping), name=name, daemon=True)
        thread.start()

        def stop() -> None:
            stopping.set()
            if interrupt:
                interrupt()
            thread.join(_STOP_SECONDS)

        return stop

    def _watch(self, name: str, run: Callable[[Event], None], stopping: Event) -> None:
        try:
            run(stopping)
        except Exception:
            logs.exception("A thread has died; restart the service", thread=name)
        finally:
            if not stopping.is_set():
                self._dead.append(name)
