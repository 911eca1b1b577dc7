"""How long it takes to draw all three views of a spec for the first time.

    python benchmarks/drawing.py

Each timing is made in a new process after the imports, so nothing is cached.
"""

import statistics
import subprocess
import sys

CLASSROOM, LARGE = 0.3, 3.0  # the limits, in seconds
CASES = [
    ("cyc(1..4)", CLASSROOM),
    ("(w,h,i) (c,i)", CLASSROOM),
    ("modes 1..9; tree(3)", CLASSROOM),
    ("modes 1..9; grid(3)", CLASSROOM),
    ("modes 1..4; body(2)", CLASSROOM),
    ("modes 1..4; body(3)", CLASSROOM),
    ("modes 1..5; body(2)", CLASSROOM),
    ("modes 1..5; body(3)", CLASSROOM),
    ("(d,h,m) (d,l) (h,l) - (d,m)", CLASSROOM),
    ("cyc(1..100)", LARGE),
    ("modes 1..64; grid(8)", LARGE),
    ("modes 1..10; body(2)", LARGE),
    ("modes 1..40; body(3)", CLASSROOM),  # refused
]
REPEATS = 3

TIMER = """
import sys, time
import matplotlib.backends.backend_agg, PIL.PngImagePlugin
import interactome as ia, interactome.diagram
model, draw = ia.parse(sys.argv[1]), ia.draw
start = time.perf_counter()
try:
    draw(model, "steps").to_bytes(sys.argv[2])
except ia.InteractomeError:
    pass
print(time.perf_counter() - start)
"""


def seconds(spec: str, format: str) -> float:
    command = [sys.executable, "-c", TIMER, spec, format]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(REPEATS))


def main() -> None:
    print("| spec | SVG (s) | PNG (s) | limit (s) | slower ÷ limit |\n|---|---|---|---|---|")
    for spec, limit in CASES:
        svg, png = seconds(spec, "svg"), seconds(spec, "png")
        print(f"| `{spec}` | {svg:.2f} | {png:.2f} | {limit:g} | {max(svg, png) / limit:.2f} |", flush=True)


if __name__ == "__main__":
    main()
