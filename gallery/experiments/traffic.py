"""Filling outages in lane speeds, against the paper's method and four low-rank ones."""

import json
import time
from functools import partial
from pathlib import Path

import numpy as np
from figures import BLUE, GREY, HERE, ORANGE, options, save
from matplotlib.figure import Figure

import interactome as ia

import baselines  # isort: skip (figures puts it on the path)

MODES = ("day", "hour", "minute", "lane")
SPEC = "(day,hour,minute) (day,lane) (hour,lane)"
LBTC_SPECS = {
    "LBTC, paper's model": "body(2) (day,hour,minute) - (day,minute) - (minute,lane)",
    "LBTC, interaction A": "(day,hour) (day,lane) (hour,minute,lane) - (minute,lane)",
    "LBTC, interaction B": "(hour,minute) (day,minute,lane)",
}
# Each baseline keeps the setting that does best on the hidden cells themselves, which flatters it.
BASELINES = {
    "HaLRTC": (baselines.halrtc, [1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 2e-2, 3e-2, 1e-1]),
    "SiLRTC": (baselines.silrtc, [1, 3, 10, 30, 100, 300]),
    "masked CP": (baselines.masked_cp, [2, 4, 6, 8, 12, 16, 24, 32, 48, 64]),
    "masked Tucker": (baselines.masked_tucker, [2, 3, 4, 6, 8, 12]),
}
SCENARIOS = {"lane 1": (1, 0.09), "lanes 1–3": (3, 0.27), "all lanes": (4, 0.34)}  # lanes, share of cells
DAYS_SHOWN = 5


def synthetic_speeds(days, readings, rng):
    """A stand-in: weekday rush hours that vary, incidents, and lanes that drift and jitter."""
    hours = np.arange(24 * readings) / readings
    jams = np.zeros((days, hours.size))
    for day in range(days):
        rush = [] if day % 7 in (0, 6) else [(8, 0.8, 1.0), (17.5, 1.7, 1.9)]
        incidents = [(rng.uniform(6, 22), 0.5, 1.0) for _ in range(rng.poisson(0.8))]
        for centre, width, depth in rush + incidents:
            distance = (hours - rng.normal(centre, 0.5)) / (width * rng.uniform(0.7, 1.3))
            jams[day] += depth * rng.uniform(0.5, 1.1) * np.exp(-(distance**4))
    night = 1 + np.cos(2 * np.pi * (hours - 2) / 24)[:, None] * [0.09, 0.06, 0.04, 0.02]
    free_flow = [66, 60, 55, 50] * night * rng.lognormal(0, 0.025, (days, 1, 4))
    slowing = np.exp(-jams[..., None] * [1.1, 1.05, 0.95, 0.9]) * rng.lognormal(0, 0.03, (*jams.shape, 1))
    speeds = free_flow * slowing + rng.normal(0, 2.5, slowing.shape)
    return speeds.clip(1).reshape(days, 24, readings, 4)


def outages(shape, lanes, share, rng):
    """Runs of one hour to two days in the first lanes, until about this share of all cells is missing."""
    days, hours, readings, all_lanes = shape
    times = days * hours * readings
    missing = np.zeros((times, all_lanes), dtype=bool)
    if lanes == all_lanes:  # the whole station is down once, for half a day
        missing[rng.integers(times - 12 * readings) + np.arange(12 * readings)] = True
    for lane in missing.T[:lanes]:
        while (short := round(share * missing.size / lanes) - lane.sum()) > 0:
            length = min(rng.integers(readings, min(48 * readings, times // 8)), max(short, readings))
            start = rng.integers(times - length)
            lane[start : start + length] = True
    return missing.reshape(shape)


def recovery(filled, truth, missing):
    """1 − ‖error‖/‖truth‖ over the hidden cells that have a true value."""
    cells = missing & ~np.isnan(truth)
    return 1 - np.linalg.norm((filled - truth)[cells]) / np.linalg.norm(truth[cells])


def fill(data, spec, **settings):
    return ia.complete(data, spec, modes=MODES, **settings).filled


def methods(quick):
    """For each method, its candidates: a setting, and a function from data with gaps to filled data."""
    found = {"direct": {None: partial(fill, spec=SPEC)}}
    for name, spec in LBTC_SPECS.items():
        found[name] = {None: partial(fill, spec=spec, method="em", tol=1e-2 if quick else 1e-5)}
    for name, (method, settings) in BASELINES.items():
        limit = {"max_iter": 10} if quick else {}
        found[name] = {s: partial(tuned, method, s, **limit) for s in (settings[2:4] if quick else settings)}
    return found


def tuned(method, setting, data, **limit):
    return method(data, setting, **limit)


def measure(candidates, truth, missing):
    """The best candidate's score and setting, and the CPU time of them all."""
    data = np.where(missing, np.nan, truth)
    start = time.process_time()
    scores = {setting: recovery(method(data), truth, missing) for setting, method in candidates.items()}
    best = max(scores, key=scores.get)
    return {
        "score": round(scores[best], 4),
        "setting": best,
        "seconds": round(time.process_time() - start, 2),
    }


def draw_curves(ax, truth, missing, curves):
    """Lane 1 on the days when it has most gaps, and the whole station too."""
    days, gaps = len(truth), missing[..., 0].ravel()
    shown, down = min(DAYS_SHOWN, days), missing.all(axis=-1).ravel()
    first = np.convolve((gaps + 10 * down).reshape(days, -1).sum(axis=1), np.ones(shown), "valid").argmax()
    times = 1 + np.arange(gaps.size) * days / gaps.size
    for where, shade, label in ((gaps, "#eef3f8", "lane 1 is out"), (down, "#fbefc9", "every lane is out")):
        ax.fill_between(
            times, 0, 1, where, color=shade, lw=0, transform=ax.get_xaxis_transform(), label=label
        )
    ax.plot(times, truth[..., 0].ravel(), color="#a0a0a0", lw=1.1, label="truth")
    for (name, filled), colour in zip(curves.items(), (ORANGE, BLUE), strict=True):
        ax.plot(times, np.where(gaps, filled[..., 0].ravel(), np.nan), color=colour, lw=0.65, label=name)
    ax.set(xlim=(first + 1, first + shown + 1), ylim=(0, 1.08 * np.nanmax(truth)), ylabel="speed in lane 1")


def draw_scores(ax, results):
    for place, (scenario, marker) in enumerate(zip(SCENARIOS, "os^", strict=True)):
        scores = [found[place]["score"] for found in results.values()]
        colours = [BLUE if name == "direct" else ORANGE if name in BASELINES else "k" for name in results]
        ax.scatter(scores, np.arange(len(scores)) + 0.17 * (place - 1), 24, colours, marker=marker, zorder=3)
        ax.scatter([], [], 24, GREY, marker=marker, label=scenario)
    ax.set_yticks(range(len(results)), results)
    ax.set(ylim=(len(results) - 0.4, -1.5), xlabel="recovery score (higher is better)")
    ax.set_title("(d)  scores on the hidden cells")
    ax.grid(axis="y", color="#e8e8e8")
    ax.legend(loc="upper left", ncols=3, fontsize=10, handletextpad=0, columnspacing=0.8, borderaxespad=0)


def draw_factor(ax, fit):
    factor = fit.factors["day", "lane"].T
    days = factor.shape[1]
    image = ax.imshow(
        factor / factor.mean(axis=0), cmap="Blues", aspect="auto", extent=(0.5, days + 0.5, 4.5, 0.5)
    )
    ax.set(xlabel="day", ylabel="lane", yticks=range(1, 5), xticks=range(1, days + 1, 7))
    ax.set_title("(f)  the day × lane factor in (c)")
    ax.figure.colorbar(image, ax=ax, label="relative to the day's mean", aspect=16).outline.set_visible(False)


def draw(truth, masks, results, candidates, source):
    figure = Figure(figsize=(10.4, 8.6), layout="constrained")
    figure.suptitle(source, x=0.01, ha="left", fontweight="bold", fontsize=12)
    top, bottom = figure.subfigures(2, height_ratios=[2, 1.1])
    rival = max(BASELINES, key=lambda name: sum(found["score"] for found in results[name]))
    for place, (ax, scenario, missing) in enumerate(zip(top.subplots(3), SCENARIOS, masks, strict=True)):
        data = np.where(missing, np.nan, truth)
        done = ia.complete(data, SPEC, modes=MODES)
        theirs = candidates[rival][results[rival][place]["setting"]](data)
        draw_curves(ax, truth, missing, {f"{rival}, the best baseline": theirs, "direct": done.filled})
        ax.set_title(f"({'abc'[place]})  outages in {scenario}: {missing.mean():.0%} of the cells")
    ax.set_xlabel("day")
    legend = top.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    for line in legend.get_lines():
        line.set_linewidth(1.8)
    scores, diagram, factor = bottom.subplots(1, 3, width_ratios=[1.35, 0.95, 1])
    draw_scores(scores, results)
    ia.draw(ia.parse(SPEC, modes=MODES), view="interactions", ax=diagram)
    diagram.set_anchor("N")
    diagram.set_title("(e)  the direct method's spec")
    draw_factor(factor, done.fit)
    return figure


def main():
    parser = options(__doc__, slow=True)
    parser.add_argument(
        "data", nargs="?", type=Path, help=".npz whose `data` is day × hour × minute × 4 lanes"
    )
    parser.add_argument(
        "--outages", type=Path, help=".npz whose `missing` is three masks (default: seeded ones)"
    )
    arguments = parser.parse_args()
    if arguments.redraw and (arguments.data or arguments.outages or arguments.quick):
        parser.error("--redraw is for the full run on the synthetic stand-in")
    rng = np.random.default_rng(0)
    if arguments.data:
        truth, name, source = (
            np.load(arguments.data)["data"],
            "traffic_own",
            f"Speeds in {arguments.data.name}",
        )
    else:
        truth = synthetic_speeds(*((7, 2) if arguments.quick else (28, 12)), rng)
        name, source = "traffic", "Synthetic stand-in: simulated speeds, not measurements"
    if arguments.outages:
        masks = np.load(arguments.outages)["missing"]
    else:
        masks = [outages(truth.shape, lanes, share, rng) for lanes, share in SCENARIOS.values()]
    candidates = methods(arguments.quick)
    if arguments.redraw:
        results = json.loads((HERE / "traffic.json").read_text())
    else:
        results = {method: [measure(found, truth, m) for m in masks] for method, found in candidates.items()}
    print(source)
    for method, found in results.items():
        print(f"{method:20}", *(f"{one['score']:.3f} in {one['seconds']:5.1f} s  " for one in found))
    save(
        draw(truth, masks, results, candidates, source), arguments.out / f"{name}.png", quick=arguments.quick
    )
    (arguments.out / f"{name}.json").write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
