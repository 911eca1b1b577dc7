"""Time the solver and print Markdown tables.

python benchmarks/run.py [--traffic traffic.npz] [--only peers] [-o results.md]
"""

import argparse
import os
import platform
from pathlib import Path

import numpy as np
import peers
import sizes
from cases import cases

PARTS = ("peers", "one-pass", "hard", "records", "cluster")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Time the solver and print Markdown tables.")
    parser.add_argument(
        "--traffic", type=Path, help="an .npz of lane speeds; without it those cases are skipped"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument("--data", default="", help="compare with peers only on data whose name has this text")
    parser.add_argument("--peers", nargs="*", choices=list(peers.PEERS), default=list(peers.PEERS))
    parser.add_argument("--cap", type=float, default=20, help="seconds allowed to each peer (default: 20)")
    parser.add_argument("-o", "--output", type=Path, help="also write the tables to this file")
    options = parser.parse_args()
    if options.traffic is not None and not options.traffic.is_file():
        parser.error(f"there is no file {options.traffic}")
    return options


def main() -> None:
    options = arguments()
    chosen = [case for case in cases(options.traffic) if options.data.lower() in case.name.lower()]
    parts = {
        "peers": lambda: peers.compare(chosen, options.peers, options.cap),
        "one-pass": sizes.one_pass,
        "hard": lambda: sizes.hard_cases(options.traffic),
        "records": sizes.records,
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
