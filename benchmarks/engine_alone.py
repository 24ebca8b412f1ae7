"""The floor under a command's time and memory: formualizer's part of the work, with none of dalybook's.

python benchmarks/engine_alone.py record CALLS ARGUMENT ...   runs dalybook, and saves its calls
python benchmarks/engine_alone.py replay CALLS                makes those calls again

The calls load the formulas, type values and recalculate. Reading the results is left out.
"""

import pickle
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import formualizer

READS = {"sheet"}


def record(path, arguments):
    workbooks, load = [], formualizer.Workbook.from_bytes

    class Recorded:
        def __init__(self, data, **options):
            self.book, self.calls = load(data, **options), []
            workbooks.append((data, options["load_limits"], self.calls))

        def __getattr__(self, method):
            def call(*positional, **named):
                if method not in READS:
                    self.calls.append((method, positional, named))
                return getattr(self.book, method)(*positional, **named)

            return call

    formualizer.Workbook = SimpleNamespace(from_bytes=Recorded)
    sys.argv = ["dalybook", *arguments]
    try:
        runpy.run_module("dalybook", run_name="__main__")
    finally:
        path.write_bytes(pickle.dumps(workbooks))


def replay(path):
    config = formualizer.WorkbookConfig(mode=formualizer.WorkbookMode.Ephemeral)
    for data, limits, calls in pickle.loads(path.read_bytes()):
        book = formualizer.Workbook.from_bytes(data, config=config, load_limits=limits)
        for method, positional, named in calls:
            getattr(book, method)(*positional, **named)
        del book


if __name__ == "__main__":
    action, calls, *arguments = sys.argv[1:]
    if action == "record":
        record(Path(calls), arguments)
    else:
        replay(Path(calls))
