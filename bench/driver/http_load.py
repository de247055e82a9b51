"""The HTTP workload: a server on one core, wrk on another."""

import json
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import machine
from .commands import BenchError, output_of, require_tool
from .results import Results, interleave
from .runtimes import Runtime
from .server import HOST, Server, running_server

CONNECTION_COUNTS = (1_000, 10_000)
DEFAULT_REPEATS = 3
WARM_UP_SECONDS = 1
LOAD_SECONDS = 4
MINIMUM_LOAD_SECONDS = 2
SUMMARY_SCRIPT = Path(__file__).with_name("wrk_summary.lua")


@dataclass(frozen=True)
class HttpSample:
    cpu_us_per_request: float
    requests_per_second: float
    p99_ms: float
    # wrk is silent about a connection that the server never accepts, so the server's descriptors are counted.
    connections_held: int
    errors: Counter[str]


@dataclass(frozen=True)
class _WrkSummary:
    requests: int
    duration_us: int
    p99_us: int
    errors: dict[str, int]


def load_seconds(scale: float) -> int:
    return max(MINIMUM_LOAD_SECONDS, round(LOAD_SECONDS * scale))


def _run_wrk(server: Server, connections: int, seconds: int, core: int) -> _WrkSummary:
    command = ["taskset", "--cpu-list", str(core), "wrk", "--threads", "1", "--connections", str(connections)]
    command += ["--duration", f"{seconds}s", "--script", str(SUMMARY_SCRIPT), f"http://{HOST}:{server.port}/"]
    return _WrkSummary(**json.loads(output_of(command, timeout=seconds + 30).splitlines()[-1]))


def _wait_for_hang_ups(server: Server, idle_descriptors: int) -> None:
    deadline = time.monotonic() + 2
    while server.open_descriptors() > idle_descriptors and time.monotonic() < deadline:
        time.sleep(0.02)


def _run_once(command: Sequence[str], connections: int, seconds: int, cores: tuple[int, int]) -> HttpSample:
    server_core, client_core = cores
    with running_server(command, server_core) as server, ThreadPoolExecutor(1) as background:
        idle_descriptors = server.open_descriptors()
        server.check_hello()
        warm_up = _run_wrk(server, connections, WARM_UP_SECONDS, client_core)
        _wait_for_hang_ups(server, idle_descriptors)

        cpu_before = server.cpu_seconds()
        load = background.submit(_run_wrk, server, connections, seconds, client_core)
        time.sleep(seconds - 0.2)
        held = server.open_descriptors() - idle_descriptors
        summary = load.result()
        _wait_for_hang_ups(server, idle_descriptors)
        cpu_seconds = server.cpu_seconds() - cpu_before

    if summary.requests == 0:
        raise BenchError(f"no request was answered; wrk's errors: {summary.errors}")
    return HttpSample(
        cpu_us_per_request=cpu_seconds * 1e6 / summary.requests,
        requests_per_second=summary.requests * 1e6 / summary.duration_us,
        p99_ms=summary.p99_us / 1e3,
        connections_held=max(0, min(held, connections)),
        errors=Counter(warm_up.errors) + Counter(summary.errors),
    )


def measure(connections: int, runtimes: Sequence[Runtime], repeats: int | None, scale: float) -> Results[HttpSample]:
    require_tool("wrk", "wrk")
    require_tool("taskset", "util-linux")
    cores = machine.server_and_client_cores()
    machine.require_descriptors(connections)
    contestants = {
        name: partial(_run_once, command, connections, load_seconds(scale), cores)
        for runtime in runtimes
        for name, command in runtime.servers.items()
    }
    return interleave(f"http, {connections:,} connections", contestants, repeats or DEFAULT_REPEATS)


def describe_errors(samples: Sequence[HttpSample]) -> str:
    """wrk's errors over all the samples; empty if there were none."""
    totals = sum((sample.errors for sample in samples), Counter[str]())
    return ", ".join(f"{count:,} {kind}" for kind, count in totals.items())
