"""Running jobs on Dask distributed. Workers see no files: all they need travels through the scheduler."""

import contextlib
import logging
import re
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

import distributed

from isildpc.errors import InputError
from isildpc.studies.running import remote
from isildpc.studies.running.runners import Job

CONNECT_SECONDS = 4
ANSWER_SECONDS = 600
"""The time that a busy scheduler may take to answer, or to send a large code to every worker."""
RECOUNT_SECONDS = 1.0
"""How often to ask how many threads the cluster has, since workers come and go."""

_ADDRESS = re.compile(r"((tcp|tls)://)?(\[[\w:.%]+\]|[\w.-]+):\d{1,5}")


class DaskRunner:
    def __init__(self, scheduler: Any) -> None:
        self._is_own = isinstance(scheduler, str)
        if not self._is_own and not isinstance(scheduler, distributed.Client):
            raise InputError(f"The scheduler must be an address or a Dask client, not {scheduler!r}.")
        self._client = _connect(scheduler) if self._is_own else scheduler
        # Dask logs tracebacks as it loses a scheduler, and we say the same in one sentence.
        parts = ("client", "utils") if self._is_own else ()
        self._muted = [logging.getLogger(f"distributed.{part}") for part in parts]
        for logger in self._muted:
            logger.addFilter(self._is_connected)
        # Only a worker that has passed the check has this resource, so no job reaches another.
        self._executor = self._client.get_executor(pure=False, resources={remote.resource_name(): 1})
        self._is_same: dict[str, bool] = {}
        self._sent: dict[int, tuple[str, Any]] = {}  # holding the value keeps its id from being reused
        self._threads, self._counted = 0, -RECOUNT_SECONDS

    def slots(self) -> int:
        if time.monotonic() - self._counted >= RECOUNT_SECONDS:
            threads = self._ask(self._client.nthreads)
            self._check_versions(list(threads))
            self._threads = sum(count for worker, count in threads.items() if self._is_same.get(worker))
            self._counted = time.monotonic()
        return self._threads

    def submit(self, job: Job) -> Future[Any]:
        name = None if job.shared is None else self._share(job.shared)
        call = remote.Call(job.function, job.arguments, name, can_stop=job.cancelled is not None)
        return self._ask(partial(self._executor.submit, remote.run, call))

    def close(self) -> None:
        requests = [partial(self._executor.shutdown, wait=False)]
        requests += [partial(self._client.unregister_worker_plugin, name) for name, _ in self._sent.values()]
        # The results are safe by now, and a cluster that has gone needs no tidying.
        with contextlib.suppress(InputError):
            for request in requests:
                self._ask(request, CONNECT_SECONDS)
        if self._is_own:
            with contextlib.suppress(Exception):
                _within(CONNECT_SECONDS, self._client.close)
        for logger in self._muted:
            logger.removeFilter(self._is_connected)

    def _check_versions(self, workers: list[str]) -> None:
        """Admit the new workers that have the client's isildpc, and leave the others out."""
        new = [worker for worker in workers if worker not in self._is_same]
        ask = partial(self._client.run, remote.admission(), workers=new, on_error="ignore")
        answers = self._ask(ask) if new else {}
        self._is_same |= answers
        if any(answers.values()):
            self._ask(partial(self._client.run_on_scheduler, remote.waking()))
        if others := ", ".join(worker for worker, is_same in answers.items() if not is_same):
            message = f"Workers with another isildpc than the client's, or none: {others}."
            if not any(self._is_same.get(worker, True) for worker in self._is_same.keys() | set(workers)):
                raise InputError(f"{message} Install the same isildpc everywhere.")
            warnings.warn(f"{message} They are left out.", stacklevel=1)

    def _is_connected(self, *_: object) -> bool:
        return self._client.status == "running"

    def _share(self, value: Any) -> str:
        if id(value) not in self._sent:
            name = f"isildpc-{uuid.uuid4().hex}"
            self._sent[id(value)] = name, value
            register = partial(self._client.register_plugin, remote.shared_value(value), name=name)
            try:
                self._ask(register)
            except InputError:  # a worker may have died as it was being sent to
                self._ask(register)
        return self._sent[id(value)][0]

    def _ask(self, request: Callable[[], Any], seconds: float = ANSWER_SECONDS) -> Any:
        try:
            return _within(seconds, request, self._is_connected)
        except ImportError as error:
            raise InputError(f"The scheduler and every worker need isildpc installed: {error}.") from None
        except Exception as error:
            raise InputError(
                f"Lost the Dask cluster ({str(error)[:200]}). With a store, running again resumes."
            ) from None


def _within(
    seconds: float, request: Callable[[], Any], is_connected: Callable[[], bool] = lambda: True
) -> Any:
    """The answer to a request, or OSError once the time is up or the connection is lost.

    Dask itself waits for ever on a scheduler that has died, or on a port that accepts and never speaks.
    """
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(request())
        except BaseException as error:
            answer.set_exception(error)

    deadline = time.monotonic() + seconds
    if is_connected():
        threading.Thread(target=ask, daemon=True).start()
    while is_connected() and time.monotonic() < deadline:
        if wait([answer], timeout=0.1).done:
            return answer.result()
    raise OSError(f"no answer in {seconds:g} s" if is_connected() else "the connection is closed")


def _connect(address: str) -> Any:
    # Given no proper address, Dask would start a cluster of its own and open ports.
    if not _ADDRESS.fullmatch(address) or int(address.rpartition(":")[2]) > 65535:
        raise InputError(f"--scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r}.")
    try:
        connect = partial(distributed.Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
        return _within(CONNECT_SECONDS + 1, connect)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address} ({str(error)[:200] or 'timed out'}). "
            "Start one with `dask scheduler`, or leave out --scheduler to use this machine."
        ) from None
