"""Time the solver and print Markdown tables.

python benchmarks/run.py [--traffic traffic.npz] [--mushrooms mushroom.csv] [--only peers] [-o results.md]
"""

import argparse
import os
import platform
from pathlib import Path

import numpy as np
import peers
import sizes
import sparse_tables
from cases import cases

PARTS = ("peers", "one-pass", "hard", "records", "sparse", "cluster")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Time the solver and print Markdown tables.")
    parser.add_argument(
        "--traffic", type=Path, help="an .npz of lane speeds; without it those cases are skipped"
    )
    parser.add_argument("--mushrooms", type=Path, help="the UCI mushroom records, as a .csv with a header")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument("--data", default="", help="compare with peers only on data whose name has this text")
    parser.add_argument("--peers", nargs="*", choices=list(peers.PEERS), default=list(peers.PEERS))
    parser.add_argument("--cap", type=float, default=20, help="seconds allowed to each peer (default: 20)")
    parser.add_argument("-o", "--output", type=Path, help="also write the tables to this file")
    options = parser.parse_args()
    for path in (options.traffic, options.mushrooms):
        if path is not None and not path.is_file():
            parser.error(f"there is no file {path}")
    return options


def main() -> None:
    options = arguments()
    chosen = [case for case in cases(options.traffic) if options.data.lower() in case.name.lower()]
    parts = {
        "peers": lambda: peers.compare(chosen, options.peers, options.cap),
        "one-pass": sizes.one_pass,
        "hard": lambda: sizes.hard_cases(options.traffic),
        "records": sizes.records,
        "sparse": lambda: sparse_tables.measure(options.mushrooms),
        "cluster": sizes.cluster,
    }
    versions = f"Python {platform.python_version()}, numpy {np.__version__}"
    sections = [f"{os.cpu_count()} {platform.machine()} cores, {versions}.\n"]
    print(sections[0])
    for name in options.only:
        sections.append(parts[name]())
        print(sections[-1], flush=True)
    if options.output is not None:
        options.output.write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
