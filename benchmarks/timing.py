"""Times whole processes, with their peak memory. For Linux or macOS."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass
class Cost:
    seconds: float
    megabytes: float
    printed: str = ""

    def __str__(self):
        return f"{self.seconds:.{1 if self.seconds >= 1 else 2}f} s, {self.megabytes:,.0f} MB"

    def less(self, other):
        return Cost(self.seconds - other.seconds, self.megabytes - other.megabytes)


def once(command):
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        log.seek(0)
        printed = log.read().decode()
    if process.returncode:
        sys.exit(f"{command} failed:\n{printed[-2000:]}")
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed)


def side_by_side(repeats, *commands):
    """Return each one's median time and highest memory. They take turns, so a busy spell slows all alike."""
    rounds = [[once(command) for command in commands] for _ in range(repeats)]
    return [
        Cost(
            statistics.median(cost.seconds for cost in costs),
            max(cost.megabytes for cost in costs),
            costs[0].printed,
        )
        for costs in zip(*rounds, strict=True)
    ]
