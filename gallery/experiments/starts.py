"""Fitting a spec from several starts, and drawing how far apart they end."""

import json
import re
import time
import warnings
from functools import partial

import numpy as np
from figures import BLUE, GREEN, ORANGE, PURPLE
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

import interactome as ia

MANY_BODY = "many-body approximation"
SPECS = {"body(1)": "body(1)", "cyc": "cyc(1..D)", "body(2)": "body(2)", "body(3)": "body(3)"}
STYLES = {
    MANY_BODY: {"color": BLUE, "marker": "o", "markersize": 7, "linewidth": 1.8, "zorder": 3},
    "tr": {"color": ORANGE, "marker": "s"},
    "tt": {"color": PURPLE, "marker": "D"},
    "tucker": {"color": GREEN, "marker": "^"},
}


def rounded(number):
    return float(f"{number:.4g}")


def measure(label, data, spec, starts=1, max_iter=None):
    """Each start is a fit of its own, since within one fit the poor starts are dropped before they end."""
    fits, scores, seconds = [], [], 0.0
    for seed in range(starts):
        before = time.process_time()
        with warnings.catch_warnings(action="ignore", category=ia.ConvergenceWarning):  # counted below
            fits.append(ia.fit(data, spec, seed=seed, starts=1, max_iter=max_iter))
        fits[-1].to_dense()  # as the baselines do
        seconds += time.process_time() - before
        scores.append(fits[-1].score(data))
    return {
        "label": label,
        "parameters": fits[0].model.n_params,
        "error": [rounded(score.relative_error) for score in scores],
        "kl": [rounded(score.kl) for score in scores],
        "converged": [fit.converged for fit in fits],
        "seconds": rounded(seconds),
    }


def many_body(data):
    measure("", data, SPECS["cyc"])  # so that no timing includes an import
    return [measure(label, data, spec) for label, spec in SPECS.items()]


def low_rank(data, family, ranks, starts, max_iter):
    """A rank is a number, or the text of several."""
    return [measure(spec, data, spec, starts, max_iter) for spec in (f"{family}({rank})" for rank in ranks)]


def report(method, points):
    for point in points:
        least, most = np.min(point["error"]), np.max(point["error"])
        short = point.get("converged", []).count(False)
        print(
            f"  {method:24} {point['label']:19} {point['parameters']:7,}  {least:.4f} to {most:.4f}",
            f"{point['seconds']:7.3f} s" + (f"  {short} stopped short" if short else ""),
            flush=True,
        )


def write(results, path):
    """As JSON with a point on each line."""
    text = json.dumps(results, indent=1)
    text = re.sub(r'\{\s+"label"[^}]*\}', lambda point: json.dumps(json.loads(point[0])), text)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text + "\n")


def draw_method(ax, points, quantity, label, style):
    """A line through the best starts, and a bar up to the worst. Hollow: the best stopped short."""
    style = {"markersize": 4.5, "linewidth": 1, **style}
    sizes = np.array([point["parameters"] for point in points])
    best, worst = (np.array([end(point[quantity]) for point in points]) for end in (np.min, np.max))
    ax.loglog(sizes, best, label=label, **style)
    if quantity != "seconds" and "converged" in points[0]:
        ax.vlines(sizes, best, worst, color=style["color"], lw=1)
        ax.plot(sizes[worst > best], worst[worst > best], "_", color=style["color"], markersize=5)
        short = [not point["converged"][np.argmin(point[quantity])] for point in points]
        ax.plot(sizes[short], best[short], **style | {"linewidth": 0, "markerfacecolor": "w", "zorder": 2.5})


def draw_panel(ax, results, quantity, styles=STYLES):
    """Each method that has this quantity, and a dotted line at the size of each many-body spec."""
    for method, style in styles.items():
        if method in results and quantity in results[method][0]:
            draw_method(ax, results[method], quantity, method, style)
    for point in results[MANY_BODY]:
        ax.axvline(point["parameters"], color=BLUE, linewidth=0.6, linestyle=":", zorder=0)
    ax.margins(x=0.08, y=0.08)
    ax.grid(axis="y", color="#e8e8e8")
    low, high = ax.get_ylim()
    steps = (1,) if high > 50 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 8)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    if low > 1e-4:
        ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def name_specs(ax, points):
    """Above the dotted lines; cyc stands to the left and body(2) to the right, for they lie close."""
    for point in points:
        side = {"cyc": "right", "body(2)": "left"}.get(point["label"], "center")
        place = (point["parameters"], 1.01)
        ax.text(*place, point["label"], color=BLUE, ha=side, va="bottom", transform=ax.get_xaxis_transform())


def add_legend(figure, ax, results):
    key = partial(Line2D, [], [], color="k", linewidth=0)
    keys = [*ax.get_legend_handles_labels()[0], key(marker="|", markersize=11, label="best to worst start")]
    points = [point for found in results.values() for points in found.values() for point in points]
    if any(False in point.get("converged", []) for point in points):
        keys.append(key(marker="s", markersize=4.5, markerfacecolor="w", label="stopped short"))
    figure.legend(handles=keys, loc="outside upper center", ncols=5)
