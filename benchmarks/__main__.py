"""Runs a benchmark at a tenth of its size, then at its size, and compares the two.

A benchmark is a module of this package with a function `run(bench: harness.Bench)`.
"""

import argparse
import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Bench


def main() -> None:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = [module.stem for module in modules if "\ndef run(" in module.read_text()]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=names)
    parser.add_argument("--scale", type=float, help="run only at this share of the full size, such as 0.1")
    parser.add_argument("--folder", type=Path, help="make the data here and keep it for the next run")
    options = parser.parse_args()
    benchmark = import_module(f"benchmarks.{options.name}")
    print(f"{options.name}: {os.cpu_count()} cores, Python {platform.python_version()}")

    runs = []
    for scale in [options.scale] if options.scale else [0.1, 1.0]:
        print(f"\nAt {scale:g} of the full size{'wall s':>41}{'CPU s':>9}{'peak MB':>9}", flush=True)
        with tempfile.TemporaryDirectory(prefix="addcom-benchmark-") as temporary:
            data = (options.folder or Path(temporary)).resolve() / f"{options.name}-{scale:g}"
            data.mkdir(parents=True, exist_ok=True)
            runs.append(Bench(scale, data, Path(temporary)))
            benchmark.run(runs[-1])
    if len(runs) == 2:
        print("\nFrom a tenth to the full size, times as much")
        for label, full in runs[1].measured.items():
            if tenth := runs[0].measured.get(label):
                print((full / tenth).line(label, memory_places=2))
    sys.exit(runs[-1].scale == 1 and not runs[-1].met)


main()
