"""`complete` with no spec, against published scores and other methods.

    python benchmarks/completion.py [FOLDER] [--only ours] [--cases NM] [--keep scores.json]
    python benchmarks/completion.py FOLDER --beside OTHER --cases "Hangzhou RM40"

FOLDER holds traffic.npz, traffic_outages.npz and completion/; without it only the cases that need no
download are run. Each rival keeps the setting with the lowest RMSE on the hidden cells, which flatters it.
Times are CPU seconds for one mask. --beside times `complete` against another revision of it, with the
default threads and with one, each in a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import baselines
import gaps
import numpy as np
from measuring import table
from revisions import ROOT, unpacked
from skimage.restoration import inpaint_biharmonic

import interactome as ia

RIVALS = {
    "LRTC-TNN": (baselines.lrtc_tnn, [0.05, 0.1, 0.3]),
    "SiLRTC-TT": (baselines.silrtc_tt, [0.001, 0.01, 0.1]),
    "PTRC-RW": (baselines.ptrc_rw, [1, 2, 3, 4]),
}
METHODS = ("ours", "convex", *RIVALS)


def scores(case, filled):
    """MAPE, RMSE and 1 − ‖error‖/‖truth‖, over the hidden cells that have a value."""
    cells = [mask & ~np.isnan(case.truth) for mask in case.masks]
    truth = np.concatenate([case.truth[hidden] for hidden in cells])
    misses = np.abs(np.concatenate([one[hidden] for one, hidden in zip(filled, cells, strict=True)]) - truth)
    return {
        "mape": 100 * np.mean(misses[truth > 0] / truth[truth > 0]),
        "rmse": np.sqrt(np.mean(misses**2)),
        "recovery": 1 - np.linalg.norm(misses) / np.linalg.norm(truth),
    }


def measure(case, method):
    inputs = [np.where(mask, np.nan, case.truth) for mask in case.masks]
    if method == "convex":
        return scores(case, [ia.complete(data, case.spec).filled for data in inputs])
    if method == "biharmonic":
        return scores(
            case,
            [
                inpaint_biharmonic(np.nan_to_num(data), np.isnan(data[..., 0]), channel_axis=-1)
                for data in inputs
            ],
        )
    if method in RIVALS:
        rival, settings = RIVALS[method]
        unit = np.nanmean(inputs[0]) / 100  # their thresholds are meant for values of about this size
        tried = [
            scores(case, [rival(data / unit, setting) * unit for data in inputs]) for setting in settings
        ]
        return min(tried, key=lambda found: found["rmse"])
    start, clock = time.process_time(), time.perf_counter()
    results = [ia.complete(data) for data in inputs]
    specs = [done.spec + ", kriged" * (done.method == "kriging") for done in results]
    return scores(case, [done.filled for done in results]) | {
        "seconds": (time.process_time() - start) / len(inputs),
        "wall": (time.perf_counter() - clock) / len(inputs),
        "spec": max(specs, key=specs.count),
        "expected": {
            "mape": np.mean([done.error.mape for done in results]),
            "rmse": np.sqrt(np.mean([done.error.rmse**2 for done in results])),
        },
    }


def both(found):
    return f"{found['mape']:.1f} / {found['rmse']:.1f}"


def rmse(found):
    return f"{found['rmse']:.3g}"


def recovery(found):
    return f"{found['recovery']:.3f}" if "recovery" in found else rmse(found)


def report(title, cases, methods, kept, show):
    header, rows = [], []
    for case in cases:
        row = {"": case.name}
        if case.published:
            row["best published"] = "{:.1f} / {:.1f}".format(*case.published)
        row |= {method: show(kept[case.name][method]) for method in methods}
        if "ours" in methods:
            ours = kept[case.name]["ours"]
            expected = (
                f"{rmse(ours['expected'])} for {rmse(ours)}" if show is recovery else show(ours["expected"])
            )
            row |= {"we expected": expected, "we chose": ours["spec"], "seconds": f"{ours['seconds']:.0f}"}
        header, rows = list(row), [*rows, list(row.values())]
    print(table(title, header, rows))
    for case in cases:
        if "biharmonic" in kept[case.name]:
            print(f"scikit-image's biharmonic inpainting, {case.name}: {show(kept[case.name]['biharmonic'])}")


def beside(other, folder, texts):
    """Each revision runs this script, whose kept scores are then read back."""
    default = {name: text for name, text in os.environ.items() if not name.endswith("_NUM_THREADS")}
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for code, root in ((other, unpacked(other, scratch)), ("this", ROOT)):
            for threads, limit in (("default", {}), ("one", {"OMP_NUM_THREADS": "1"})):
                keep = Path(scratch, f"{len(rows)}.json")
                options = [*[folder] * bool(folder), "--only", "ours", "--keep", keep, "--cases", *texts]
                environment = default | limit | {"PYTHONPATH": str(root)}
                subprocess.check_output([sys.executable, __file__, *options], env=environment)
                for name, methods in json.loads(keep.read_text()).items():
                    found = methods["ours"]
                    times = f"{found['wall']:.1f}", f"{found['seconds']:.1f}"
                    rows.append([name, code, threads, *times, f"{found['mape']:.2f} / {found['rmse']:.2f}"])
    header = ["case", "code", "threads", "seconds", "CPU seconds", "MAPE / RMSE"]
    print(table(f"Beside {other}", header, sorted(rows, key=lambda row: row[0])))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS, help="the methods to run")
    parser.add_argument(
        "--cases", nargs="+", default=[""], help="run the cases with one of these in the name"
    )
    parser.add_argument("--keep", type=Path, help="a JSON file of scores, which are not measured again")
    parser.add_argument(
        "--beside", metavar="OTHER", help="a git revision, or a folder that holds the package"
    )
    arguments = parser.parse_args()
    if arguments.beside:
        beside(arguments.beside, arguments.folder, arguments.cases)
        return
    warnings.simplefilter("ignore", ia.InteractomeWarning)  # small tables lose whole levels
    kept = json.loads(arguments.keep.read_text()) if arguments.keep and arguments.keep.exists() else {}
    groups = [("Other data: RMSE", gaps.others(), rmse)]
    if arguments.folder:
        groups[:0] = [
            ("Published scenarios: MAPE / RMSE", gaps.published(arguments.folder), both),
            ("Lane outages: recovery", gaps.outages(arguments.folder), recovery),
        ]
    for title, group, show in groups:
        cases = [case for case in group if any(text in case.name for text in arguments.cases)]
        for case in cases:
            inpaints = case.name.startswith("photograph") and "convex" in arguments.only
            for method in [*arguments.only, *["biharmonic"] * inpaints]:
                if method not in kept.setdefault(case.name, {}):
                    kept[case.name][method] = found = measure(case, method)
                    print(f"{case.name}, {method}: {both(found)}", file=sys.stderr)
                    if arguments.keep:
                        arguments.keep.write_text(json.dumps(kept, indent=1))
        if cases:
            report(title, cases, arguments.only, kept, show)


if __name__ == "__main__":
    main()
