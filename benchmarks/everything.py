"""Reproduce every figure of docs/figures.md, by running each benchmark in turn.

    pip install ".[benchmarks]"
    xvfb-run -s "-screen 0 1280x800x24" python benchmarks/everything.py --data FOLDER

It takes about an hour on an idle machine, and exits 1 if any target is missed.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

BENCHMARKS = {
    "truth": ["truth.py"],
    **{f"accuracy-{seed}": ["accuracy/run.py", "--seed", str(seed)] for seed in range(3)},
    **{
        name: [f"{name}.py"]
        for name in [
            "alignment",
            "correlogram",
            "detection",
            "classes",
            "landmarks",
            "noise",
            "analyses",
            "reading",
            "export",
            "day",
            "batch",
            "scale",
            "viewer",
            "startup",
        ]
    },
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    parser.add_argument("--data", type=Path, default=os.environ.get("SAMEBEAT_DATA"))
    args = parser.parse_args()
    if args.data is None:
        parser.error("give the folder of recordings with --data or SAMEBEAT_DATA")
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    environment, missed = {**os.environ, "SAMEBEAT_DATA": str(args.data.resolve())}, []
    for name in args.names or BENCHMARKS:
        script, *arguments = BENCHMARKS[name]
        print(f"\n## {name}", flush=True)
        if subprocess.call(
            [sys.executable, Path(__file__).parent / script, *arguments], env=environment
        ):
            missed.append(name)
    print(f"\nMissed a target: {', '.join(missed)}" if missed else "\nEvery target met")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
