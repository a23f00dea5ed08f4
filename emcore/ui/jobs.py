"""Long work runs beside the page: it shows progress, can be cancelled, and is kept for the session."""

import sys
import threading
import time
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from emcore import escape, progress, threads
from emcore.ui import shell

T = TypeVar("T")

LARGE_CELLS = 200_000
_INLINE_WAIT = 1.5
_QUEUED = "Waiting for a turn"

# Each lane runs one job at a time, and they are listed by priority, so a small table never queues behind a large one.
_LANES = {name: threading.Lock() for name in ("small", "background", "large")}
# Python threads share one core. While a job of higher priority runs, a lower one works for a tenth of the time.
_SLICE, _PAUSE = 0.05, 0.45
# NumPy gives up the interpreter many times a second, and by default waits 5 ms to get it back from a busy thread.
sys.setswitchinterval(0.0005)


class _Cancelled(Exception):
    pass


@dataclass
class _Run:
    """What a worker thread and a page share."""

    lane: str
    fraction: float = 0.0
    label: str = _QUEUED
    result: Any = None
    error: Exception | None = None
    resumed: float = 0.0
    cancelled: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)

    def listen(self, fraction: float, label: str) -> None:
        self.fraction, self.label = max(fraction, self.fraction), label
        if (now := time.monotonic()) > self.resumed + _SLICE:
            higher = list(_LANES.values())[: list(_LANES).index(self.lane)]
            while any(lane.locked() for lane in higher) and time.monotonic() < now + _PAUSE:
                time.sleep(0.02)
            self.resumed = time.monotonic()
        if self.cancelled.is_set():
            raise _Cancelled

    def work(self, task: Callable[[], Any]) -> None:
        try:
            with _LANES[self.lane], threads.single(), progress.listening(self.listen):
                self.result = task()
        except _Cancelled:
            pass
        except Exception as error:
            self.error = error
        finally:
            self.finished.set()


class _Job:
    """The session's handle on a run. Dropping it, as a closed session does, cancels the run."""

    def __init__(self, task: Callable[[], Any], lane: str) -> None:
        self.run = _Run(lane)
        weakref.finalize(self, self.run.cancelled.set)
        threading.Thread(target=self.run.work, args=(task,), daemon=True).start()


def _slot(name: str) -> dict[Hashable, _Job]:
    return st.session_state.setdefault("jobs", {}).setdefault(name, {})


def forget(name: str | None = None) -> None:
    """Cancel this session's work under that name, or all of it, and drop the results."""
    if name is None:
        st.session_state.pop("jobs", None)
    else:
        _slot(name).clear()


def finished(name: str, key: Hashable) -> Any:
    """The result of that work if it is ready, else None. Starts nothing."""
    job = _slot(name).get(key)
    return job.run.result if job else None


def failure(name: str, key: Hashable) -> Exception | None:
    job = _slot(name).get(key)
    return job.run.error if job else None


def running(name: str, key: Hashable) -> bool:
    """Whether that work is under way, or has yet to start."""
    job = _slot(name).get(key)
    return not job or not (job.run.finished.is_set() or job.run.cancelled.is_set())


def compute(
    name: str, key: Hashable, task: Callable[[], T], label: str, *, cells: int, background: bool = False
) -> T | None:
    """The result of `task`, or None while its progress, error or cancellation is shown in place.

    `key` must cover all that the result depends on. `task` runs in another thread, so it must not
    call Streamlit. Under each `name` the last few results are kept, and only one job runs.
    """
    slot = _slot(name)
    large = cells > LARGE_CELLS
    job = slot.pop(key, None)
    kept = [] if large else [item for item in slot.items() if item[1].run.result is not None][-3:]
    slot.clear()
    slot.update(kept)
    fresh = job is None
    slot[key] = job = job or _Job(task, "large" if large else "background" if background else "small")
    run = job.run
    if fresh and background:
        run.finished.wait(0.02)
    place = st.empty()
    if fresh and not background and not run.finished.wait(0.15):
        place.progress(0.0, label)
        run.finished.wait(_INLINE_WAIT)
        place.empty()
    if run.result is not None:
        return run.result
    with place.container():
        if run.error:
            shell.show_error(run.error)
        elif run.cancelled.is_set():
            st.info(f"{label}: cancelled.")
            st.button("Start again", key=f"restart {name}", on_click=forget, args=(name,))
        else:
            # A queue means a busy server, which quick polling would only slow further.
            every = 1.5 if run.label == _QUEUED else 0.5 if background else 0.3
            st.fragment(_watch, run_every=every)(run, name, label, time.monotonic())
    return None


def _watch(run: _Run, name: str, label: str, since: float) -> None:
    if (run.finished.is_set() or run.cancelled.is_set()) and time.monotonic() - since > 0.1:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(run.fraction, escape.markdown(f"{label}: {run.label.lower()}" if run.label else label))
        st.button("Cancel", key=f"cancel {name}", on_click=run.cancelled.set)
