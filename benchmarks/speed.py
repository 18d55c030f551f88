"""Time fit plus predict, with default arguments, beside the fastest peers in R and Python.

Each contender has a process of its own, and only one runs at a time. Every peer is timed once.
The fastest then takes turns with us, and the result is the median of the pairs' ratios. Memory
is the growth of a process's peak resident set, on Linux.

    python benchmarks/speed.py [--jobs curve additive] [--pairs 5] [--chart speed.png]
"""

import argparse
import select
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from jobs import simulate

HERE = Path(__file__).parent
IN_R = {"smooth.spline", "fields", "bam", "bam_discrete", "gss", "lmer", "multinom"}
BAM = ["bam_discrete", "bam"]
# Each job has its sizes, its peers in R, and its peers in Python. The peer that is likeliest
# to be the fastest comes first, since it sets the others' time limit.
JOBS = {
    "curve": (
        [100, 1000, 10**4, 10**6],
        ["smooth.spline"],
        ["gamrs", "scatter_smooth", "scipy"],
    ),
    "many curves": ([500], ["smooth.spline"], []),
    "four curves": ([1000], BAM, ["gamrs", "pygam"]),
    "grid search": ([1000], [], ["gamrs"]),
    "interaction": ([5000], BAM, ["gamrs"]),
    "exact surface": ([2000], ["fields"], []),
    "surface": ([10**5], BAM, []),
    "additive": ([10**4, 10**6], [*BAM, "gss"], ["gamrs", "pygam"]),
    "logistic": ([10**5, 10**6], [*BAM, "gss"], ["gamrs", "pygam"]),
    "five classes": ([2000], ["multinom"], []),
    "mixed": ([20_000, 100_000], ["lmer"], ["gamrs"]),
    "hourly counts": ([8088], BAM, []),
}
# A peer this many times slower than the fastest is not run on the job's larger sizes.
HOPELESS = 1.5
LONGEST_SECONDS = 900
# A peer that takes longer than this is timed only once.
ONE_PAIR_SECONDS = 100


class Contender:
    """A process that fits whenever it is asked to. After a failure its times are infinite."""

    def __init__(self, name, job, n, folder):
        self.name, self.folder, self.times = name, folder, []
        script = [sys.executable, HERE / "contenders.py"]
        if name in IN_R:
            script = ["Rscript", HERE / "contenders.R"]
        pipes = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.DEVNULL,
        }
        try:
            self.process = subprocess.Popen(
                [*script, name, job, str(n), folder], text=True, **pipes
            )
        except FileNotFoundError:
            self.process = None
        else:
            self.answer(LONGEST_SECONDS)

    def answer(self, limit):
        output = self.process.stdout
        if select.select([output], [], [], limit)[0] and (line := output.readline()):
            return float(line)
        self.stop()
        return np.inf

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None

    def time(self, limit=LONGEST_SECONDS):
        if self.process:
            print(file=self.process.stdin, flush=True)
        self.times.append(self.answer(limit) if self.process else np.inf)
        return self.times[-1]

    def finish(self, truth):
        """Return the megabytes, and the root mean square distance from the truth."""
        self.process.stdin.close()
        megabytes = self.answer(LONGEST_SECONDS)
        self.stop()
        fitted = np.fromfile(self.folder / self.name)
        return megabytes, np.sqrt(np.mean((fitted - truth.ravel()) ** 2))


def fastest_peer(names, *task):
    """Return it, still running, and the names of all that are not hopeless."""
    best, times = None, {}
    for name in names:
        peer = Contender(name, *task)
        seconds = times[name] = peer.time(
            HOPELESS * best.times[0] + 1 if best else LONGEST_SECONDS
        )
        if seconds < (best.times[0] if best else np.inf):
            best, peer = peer, best
        if peer:
            peer.stop()
    return best, [name for name in names if times[name] < HOPELESS * min(times.values())]


def run_job(job, sizes, names, n_pairs):
    for n in sizes if names else ():
        X, y, truth = simulate(job, n)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            X.tofile(folder / "X")
            y.tofile(folder / "y")
            peer, hopeful = fastest_peer(names, job, n, folder)
            if peer is None:
                print(f"{job}: none of {names} is installed and finishes")
                return
            names = list(dict.fromkeys([names[0], *hopeful])) if n > 100 else names
            ours, threaded = (Contender(k, job, n, folder) for k in ("ours", "ours_threaded"))
            count = 1 if peer.times[0] > ONE_PAIR_SECONDS else n_pairs
            for _ in range(count):
                for contender in ours, threaded, peer:
                    if len(contender.times) < count:
                        contender.time()
            (memory, error), (peer_memory, peer_error) = ours.finish(truth), peer.finish(truth)
            threaded.stop()
        ratios = [np.median(np.divide(peer.times, each.times)) for each in (ours, threaded)]
        print(
            f"{job}, {n}, {np.median(ours.times):.3g}, {memory:.0f}, {peer.name}, "
            f"{np.median(peer.times):.3g}, {peer_memory:.0f}, {ratios[0]:.2f}, "
            f"{ratios[1]:.1f}, {error / peer_error:.2f}",
            flush=True,
        )
        yield f"{job}, n = {n:,}, against {peer.name}", ratios[0]


def draw(rows, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    names, ratios = zip(*rows, strict=True)
    colours = ["tab:blue" if ratio > 1 else "tab:orange" for ratio in ratios]
    bars = axes.barh(names, np.subtract(ratios, 1), left=1, color=colours)
    axes.bar_label(bars, [f"{float(f'{ratio:.2g}'):g}" for ratio in ratios], padding=3)
    axes.use_sticky_edges = False
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xlabel="Times as fast as the peer", xscale="log")
    axes.invert_yaxis()
    axes.margins(x=0.1, y=0.01)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--chart", type=Path, default=Path("build/speed.png"))
    options = parser.parse_args()
    print("job, rows, seconds, MB, peer, seconds, MB, ratio, with n_jobs=-1, error ratio")
    rows = [
        row
        for job in options.jobs
        for names in JOBS[job][1:]
        for row in run_job(job, JOBS[job][0], names, options.pairs)
    ]
    draw(rows, options.chart)
