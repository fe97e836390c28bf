"""A connection to Ray: a private one on this machine, or a running cluster. Ray is imported here and nowhere else."""

import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from etpa_dist.errors import EtpaError, InputError
from etpa_dist.islands.build import build_id
from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.islands.notices import log
from etpa_dist.islands.private_ray import QUIET, PrivateHome, environment
from etpa_dist.islands.waiting import in_background

LOCAL = "local"
NODE_WAIT_S = 300.0
_REACH_S = 5.0
_ANSWER_S = 30.0
_MOST_CPUS_REQUESTED = 4096
"""Ray sends the autoscaler a record for each."""


class WorkerLost(EtpaError):
    """A task's or an actor's process or node is gone."""


def resolved(address: str | None) -> str:
    """No address means the Ray that the caller or `ray job submit` has set up, and else one of our own."""
    if _is_connected():
        return address or "auto"
    inherited = os.environ.get("RAY_ADDRESS", "")
    # Ray itself takes the variable in place of "auto".
    if address in (None, "", "auto") and inherited.lower().startswith(("http://", "https://")):
        raise InputError(
            "the environment variable RAY_ADDRESS holds an http address. That is the dashboard's, which "
            "`ray job submit` uses, and not a Ray address. Unset it, or give --address: the head's HOST:PORT "
            "(usually 6379), local or in-process"
        )
    return address or inherited or LOCAL


def node_address() -> str:
    import ray

    return ray.util.get_node_ip_address()


class RaySession:
    """Connects in the background, which `ready` reports. `close` ends all that the session started.

    A Ray of our own has at most `wanted_cpus`, and a cluster that has fewer is asked to grow.
    """

    def __init__(
        self, address: str | None, min_nodes: int = 1, node_wait_s: float = NODE_WAIT_S, wanted_cpus: int | None = None
    ) -> None:
        self.address = resolved(address)
        if self.address == LOCAL and min_nodes > 1:
            raise InputError(f"waiting for {min_nodes} nodes needs a cluster: give its --address")
        self._cpus = min(usable_cpus(), wanted_cpus or sys.maxsize)
        self._requested_cpus = min(wanted_cpus or 1, _MOST_CPUS_REQUESTED)
        self._home = PrivateHome() if self.address == LOCAL and not _is_connected() else None
        self._closing = threading.Event()
        self._tasks: set[Any] = set()
        self.ready: Future[None] = Future()
        # One thread from start to end: Linux kills Ray's processes when the thread that started them ends.
        self._life = in_background(self._live, min_nodes, node_wait_s)

    def begin_closing(self) -> None:
        self._closing.set()

    def close(self, exiting: bool = False) -> None:
        """Ray's start cannot be cut short safely, unless the process is `exiting` anyway."""
        self.begin_closing()
        wait([self._life], (_REACH_S if self.ready.done() else 0) if exiting else None)
        if self._home:
            self._home.remove(self._home.processes())

    def nodes(self) -> dict[str, int]:
        """The CPUs of each live node, by its id."""
        return {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in self._live_nodes()}

    def cpus(self) -> list[int]:
        return list(self.nodes().values())

    def submit(self, function: Callable[..., Any], *arguments: Any, cpus: int = 1) -> "Future[Any]":
        """Run a function as a task. Ray runs it again if its process or node is lost."""
        task = self._ray.remote(num_cpus=cpus, scheduling_strategy="SPREAD")(function).remote(*arguments)
        self._tasks.add(task)
        future = self.future_of(task)
        future.add_done_callback(lambda _: self._tasks.discard(task))
        return future

    def put(self, value: Any) -> Any:
        return self._ray.put(value)

    def start_actor(self, actor_class: type, node: str) -> Any:
        """On this node if it has a CPU free, and else on any."""
        placing = self._ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node, True, True)
        return self._ray.remote(num_cpus=1, scheduling_strategy=placing)(actor_class).remote()

    def end_actor(self, actor: Any) -> None:
        self._ray.kill(actor)

    def future_of(self, reference: Any) -> "Future[Any]":
        """One that raises what the remote code raised, or `WorkerLost`."""
        future: Future[Any] = Future()

        def pass_on(done: "Future[Any]") -> None:
            if (error := done.exception()) is None:
                future.set_result(done.result())
            elif isinstance(error, self._ray.exceptions.RayTaskError):
                future.set_exception(error.cause)
            else:
                future.set_exception(WorkerLost(f"its process or node was lost ({type(error).__name__})"))

        future.set_running_or_notify_cancel()
        reference.future().add_done_callback(pass_on)
        return future

    def _live(self, min_nodes: int, node_wait_s: float) -> None:
        with ExitStack() as stack:
            try:
                if _is_connected():
                    self._ray = sys.modules["ray"]
                else:
                    stack.enter_context(environment({}, "PYTHONBREAKPOINT", "RAY_CLIENT_MODE"))  # Ray sets these
                    stack.enter_context(self._private(self._home) if self._home else self._joined())
                if not self._home:
                    stack.enter_context(self._requesting_cpus())
                    self._await_nodes(min_nodes, node_wait_s)
                    self._check_builds()
            except Exception as error:
                self.ready.set_exception(self._explained(error))
                return
            self.ready.set_result(None)
            self._closing.wait()
            for task in list(self._tasks):
                self._ray.cancel(task, force=True)

    def _explained(self, error: Exception) -> EtpaError:
        if isinstance(error, EtpaError):
            return error
        if self._home:
            return EtpaError(f"Ray did not start ({error}). --address in-process needs no Ray.")
        return InputError(f"cannot reach a Ray cluster at {self.address}: {error}")

    @contextmanager
    def _private(self, home: PrivateHome) -> Iterator[None]:
        with ExitStack() as stack:
            with environment(home.variables):
                import ray
                from ray._private import ray_constants

                self._ray = ray
                # Ray reads these when it is imported, which the caller may have done already.
                stack.callback(_restore_constants, ray_constants)
                ray_constants.ENABLE_RAY_CLUSTER = ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
                stack.callback(self._shut_down, home)
                _forget_token()
                self._init(address=LOCAL, include_dashboard=False, num_cpus=self._cpus, _temp_dir=str(home.path))
            with home.guarded():
                yield

    def _shut_down(self, home: PrivateHome) -> None:
        processes = home.processes()  # before their parents go
        self._ray.shutdown()
        _forget_token()
        home.remove(processes)

    @contextmanager
    def _joined(self) -> Iterator[None]:
        if self.address != "auto":
            _require_reachable(self.address)
        with environment(QUIET):
            import ray

            self._ray = ray
            joining = in_background(lambda: self._init(address=self.address))
            if not wait([joining], _ANSWER_S).done:
                again = ". Ray's client server fails now and then: try again" if "://" in self.address else ""
                raise TimeoutError(f"no answer within {_ANSWER_S:g} s{again}")
            joining.result()
        try:
            yield
        finally:
            ray.shutdown()

    def _init(self, **options: Any) -> None:
        self._ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)

    def _live_nodes(self) -> list[dict[str, Any]]:
        return sorted((node for node in self._ray.nodes() if node["Alive"]), key=lambda n: n["NodeManagerAddress"])

    @contextmanager
    def _requesting_cpus(self) -> Iterator[None]:
        # A cluster holds one request, so another user's is replaced only where that is needed.
        if sum(self.cpus()) >= self._requested_cpus:
            yield
            return
        self._request(self._requested_cpus)
        try:
            yield
        finally:
            with suppress(self._ray.exceptions.RayError, ConnectionError):  # a cluster that has gone holds no request
                self._request(0)

    def _request(self, cpus: int) -> None:
        def request() -> None:  # nested, so that it travels by value
            from ray.autoscaler.sdk import request_resources

            request_resources(num_cpus=cpus)

        if self._ray.util.client.ray.is_connected():  # through ray://, only a process on the cluster can ask
            self._ray.get(self._ray.remote(num_cpus=0)(request).remote(), timeout=_ANSWER_S)
        else:
            request()

    def _await_nodes(self, least: int, seconds: float) -> None:
        end, told = time.monotonic() + seconds, None
        while len(cpus := self.cpus()) < least or not any(cpus):
            if time.monotonic() > end or self._closing.wait(0.25):
                has = f"{len(cpus)} of {least} nodes and {sum(cpus)} CPUs"
                raise EtpaError(f"the cluster has {has} after {seconds:.0f} s: see `ray status`, or wait longer")
            if told != len(cpus):
                log.info("Waiting for nodes: %d of %d", told := len(cpus), least)

    def _check_builds(self) -> None:
        def installed_build() -> str:  # nested, so that it travels by value to a node that lacks the package
            from etpa_dist.islands import build

            return build.build_id()

        probe, answers = self._ray.remote(num_cpus=0)(installed_build), {}
        for node in self._live_nodes():
            if node["Resources"].get("CPU"):
                there = self._ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node["NodeID"], False)
                answers[self.future_of(probe.options(scheduling_strategy=there).remote())] = node["NodeManagerAddress"]
        for answer in wait(answers, _ANSWER_S).done:
            with suppress(WorkerLost):  # a node that has gone runs nothing
                try:
                    require_same_build(answers[answer], answer.result())
                except ImportError as error:
                    raise EtpaError(f"node {answers[answer]} cannot import etpa-dist ({error}): install it") from None


def require_same_build(node: str, build: str) -> None:
    if build != (own := build_id()):
        raise InputError(f"node {node} has etpa-dist version {build}, and this one {own}: install the same on all")


def _is_connected() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def _require_reachable(address: str) -> None:
    """Ray itself would keep trying for minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if not parts.hostname or not parts.port or parts.scheme not in ("", "ray"):
            raise ValueError
        socket.create_connection((parts.hostname, parts.port), _REACH_S).close()
    except ValueError:
        raise InputError(f"{address!r} is not a Ray address: give HOST:PORT, auto, local or in-process") from None
    except OSError as error:
        raise InputError(f"cannot reach a Ray cluster at {address}: {error.strerror or error}") from None


def _restore_constants(constants: Any) -> None:
    constants.ENABLE_RAY_CLUSTER = constants.env_bool("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", sys.platform == "linux")


def _forget_token() -> None:
    """Each private Ray has its own token, and a process remembers the first that it read."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    AuthenticationTokenLoader.instance().reset_cache()
