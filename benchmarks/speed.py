"""Time fit plus predict beside every peer that is installed, and draw the chart.

Each contender runs alone in its own process, on the same data, with the same cores and
a time limit. Memory is the growth of that process's peak resident set, on Linux.

    python benchmarks/speed.py [--jobs curve additive] [--limit 100] [--chart speed.png]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from jobs import simulate

HERE = Path(__file__).parent
IN_R = {"smooth.spline", "fields", "bam", "bam_discrete", "gss"}
GAMS = ["bam_discrete", "bam", "mgcv_rust", "pygam", "gss"]
JOBS = {
    "curve": ([100, 10**4, 10**6], ["smooth.spline", "scatter_smooth", "scipy"]),
    "exact surface": ([2000, 4000], ["fields"]),
    "surface": ([10**5], ["bam_discrete", "bam"]),
    "additive": ([10**3, 10**4, 10**5, 10**6], GAMS),
    "logistic": ([10**4, 10**5, 10**6], GAMS),
}
# A peer this many times slower than the fastest is not run on the job's larger sizes.
HOPELESS = 8


def run(name, job, folder, truth, limit):
    script = ["Rscript", HERE / "contenders.R"]
    if name not in IN_R:
        script = [sys.executable, HERE / "contenders.py"]
    try:
        done = subprocess.run(
            [*script, name, job, folder], capture_output=True, text=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return {"failure": f"over {limit:g} s"}
    except FileNotFoundError:
        return {"failure": "R is not installed"}
    if done.returncode:
        return {"failure": (done.stderr.strip().splitlines() or ["crashed"])[-1][:60]}
    error = np.sqrt(np.mean((np.fromfile(folder / "fitted") - truth) ** 2))
    return {**json.loads(done.stdout.splitlines()[-1]), "error": error}


def describe(name, result):
    if "failure" in result:
        return f"  {name:15} {result['failure']}"
    line = f"  {name:15} {result['seconds']:10.5f} s"
    if name == "floor":
        return line
    return f"{line} {result['megabytes']:7.0f} MB   error {result['error']:.4f}"


def run_job(job, limit):
    sizes, peers = JOBS[job]
    for n in sizes:
        print(f"{job}, n = {n:,}", flush=True)
        X, y, truth = simulate(job, n)
        results = {}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            X.tofile(folder / "X")
            y.tofile(folder / "y")
            for contender in ["floor", "ours", *peers]:
                # The first peer is the one to beat, so it may always finish.
                seconds = limit * (10 if contender in ("ours", peers[0]) else 1)
                results[contender] = run(contender, job, folder, truth, seconds)
                print(describe(contender, results[contender]), flush=True)
        times = {peer: results[peer].get("seconds", np.inf) for peer in peers}
        fastest = min(times, key=times.get)
        if np.isfinite(times[fastest]):
            ours = results["ours"]
            print(
                f"  => {times[fastest] / ours['seconds']:.1f} times the speed of {fastest}, "
                f"with {ours['error'] / results[fastest]['error']:.2f} times its error"
            )
            if n > 100:
                peers = [peer for peer in peers if times[peer] < HOPELESS * times[fastest]]
        yield f"{job}, n = {n:,}", results


def draw(rows, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1.5 + 0.33 * len(rows)), layout="constrained")
    axes = figure.subplots()
    names = dict.fromkeys(name for _, results in rows for name in results)
    for name, marker in zip(names, "|os^vDP<>Xh*", strict=False):
        seconds = [results.get(name, {}).get("seconds", np.nan) for _, results in rows]
        color = {"ours": "black", "floor": "gray"}.get(name)
        label = "sklearn_splines" if name == "ours" else name
        axes.plot(seconds, range(len(rows)), marker, color=color, label=label)
    axes.set(xscale="log", xlabel="Seconds for fit plus predict")
    axes.set_yticks(range(len(rows)), [label for label, _ in rows])
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--limit", type=float, default=60, help="seconds for each peer")
    parser.add_argument("--chart", type=Path, default=Path("build/speed.png"))
    options = parser.parse_args()
    draw([row for job in options.jobs for row in run_job(job, options.limit)], options.chart)
