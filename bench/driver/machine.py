"""What the machine is, and whether it is big enough."""

import os
import platform
import re
import resource
from pathlib import Path

from .commands import BenchError

GIB = 2**30
SPARE_DESCRIPTORS = 64


def usable_cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))


def _proc_field(file: str, name: str) -> str | None:
    match = re.search(rf"^{name}\s*: *(.+)$", Path("/proc", file).read_text(), re.MULTILINE)
    return match[1] if match else None


def _memory_bytes(name: str) -> int:
    return int((_proc_field("meminfo", name) or "0").split()[0]) * 1024


def describe() -> str:
    processor = _proc_field("cpuinfo", "model name") or platform.machine()
    memory = _memory_bytes("MemTotal") / GIB
    return f"{processor}, usable cores: {len(usable_cores())}, {memory:.0f} GiB, Linux {platform.release()}"


def require_memory(needed: float) -> None:
    available = _memory_bytes("MemAvailable")
    if available < needed:
        raise BenchError(f"needs {needed / GIB:.1f} GiB of memory and {available / GIB:.1f} is free; lower --scale")


def require_descriptors(connections: int) -> None:
    """Raises the soft limit, which the server and wrk inherit."""
    needed = connections + SPARE_DESCRIPTORS
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < needed:
        raise BenchError(f"needs {needed:,} descriptors and the hard limit is {hard:,}; raise `ulimit -Hn`")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def server_and_client_cores() -> tuple[int, int]:
    cores = usable_cores()
    if len(cores) < 2:
        raise BenchError("needs 2 cores, one for the server and one for wrk, and only 1 is usable")
    server, *others = cores
    # A hyperthread sibling would take cycles from the server.
    client = next((core for core in others if _siblings(core) != _siblings(server)), others[0])
    return server, client


def _siblings(core: int) -> str:
    listing = Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list")
    return listing.read_text() if listing.exists() else str(core)
