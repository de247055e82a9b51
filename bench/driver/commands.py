"""Running other programs, with failures turned into messages."""

import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path


class BenchError(Exception):
    """A failure to show to the user without a traceback."""


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def require_tool(tool: str, package: str) -> None:
    if shutil.which(tool) is None:
        raise BenchError(f"{tool} is not on PATH; install the Debian package {package}")


def describe_exit(status: int) -> str:
    return f"exited with status {status}" if status >= 0 else f"was killed ({signal.strsignal(-status)})"


def output_of(
    command: Sequence[str], timeout: float = 600, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> str:
    try:
        result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, cwd=cwd, env=env)
    except subprocess.TimeoutExpired:
        raise BenchError(f"`{shlex.join(command)}` did not finish in {timeout:.0f} s") from None
    except OSError as error:
        raise BenchError(f"cannot run {command[0]}: {error.strerror}") from None
    if result.returncode != 0:
        raise BenchError(f"`{shlex.join(command)}` {describe_exit(result.returncode)}\n{result.stderr}".strip())
    return result.stdout.strip()
