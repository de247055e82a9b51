"""Samples, and the order in which they are taken."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from .commands import BenchError, progress

Sample = TypeVar("Sample")


@dataclass
class Results(Generic[Sample]):
    """One workload's outcome, by contestant. Samples of the same index come from the same repeat."""

    title: str
    samples: dict[str, list[Sample]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


def interleave(title: str, contestants: Mapping[str, Callable[[], Sample]], repeats: int) -> Results[Sample]:
    """Runs every contestant in each repeat, so that drift in the machine falls on all alike."""
    results: Results[Sample] = Results(title, samples={name: [] for name in contestants})
    for repeat in range(repeats):
        names = list(results.samples)
        if not names:
            break
        progress(f"{title}: {repeat + 1} of {repeats}")
        first = repeat % len(names)
        for name in names[first:] + names[:first]:
            try:
                results.samples[name].append(contestants[name]())
            except BenchError as error:
                progress(f"{title}: {name} failed")
                results.failures[name] = str(error)
                del results.samples[name]
    return results
