"""Calibrating a chain that has drifted, retuning schedules for it, and seeing the drift in `score`.

cargo build --release && python benches/calibration.py [accuracy] [speed] [retuning] [detection]
"""

import copy
import json
import math
import random
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from timing import BINARY, ROOT, duration, header, ionweave, row, run_parts, signed_graph

TARGET = "chain-yb171"
SHOTS = 500
# Above this, shots take long to simulate, and the fit uses only each ion's mean.
MOST_SAMPLED_IONS = 14
BLOCK = ["--block", "--gamma", "0.3"]
# This runs the prototype's two rounds once, and prints the time of its plans and of its fits.
PEER = """
import sys, time, numpy as np
from calibrate import TAU, chain, design, least_squares, means
n, count, shots = map(int, sys.argv[1:])
(w, g), rng, seconds = chain(n), np.random.default_rng(0), [0.0, 0.0]
model = lambda x, probes: means(w + TAU * 1e3 * x[:n], g * (1 + x[n:-1]), x[-1], probes)
prior = np.r_[[1.0] * n, [0.05] * n, 0.1]
truth = np.r_[1 + 0.3 * rng.normal(size=n), 0.04 * rng.normal(size=n), 0.1]
x, spread, probes, seen = 0 * prior, np.diag(prior**2), np.zeros((0, 3)), np.zeros((0, n))
for _ in range(2):
    start = time.perf_counter()
    new = design(model, x, spread, w, count // 2, shots, rng)
    seconds[0] += time.perf_counter() - start
    drawn = 1 - 2 * rng.binomial(shots, (1 - model(truth, new)) / 2) / shots
    probes, seen, start = np.r_[probes, new], np.r_[seen, drawn], time.perf_counter()
    noise = np.sqrt((1.01 - seen**2) / shots)
    fit = least_squares(lambda x: np.r_[((model(x, probes) - seen) / noise).ravel(), x / prior], x)
    x, spread = fit.x, np.linalg.inv(fit.jac.T @ fit.jac)
    seconds[1] += time.perf_counter() - start
print(*seconds)
"""


def rms(values: list[float]) -> float:
    return math.sqrt(statistics.fmean(value**2 for value in values))


class Machine:
    """The built-in chain with its modes 1 ± 0.3 kHz higher, and its ions' forces ±4% off."""

    def __init__(self, ions: int, seed: int, folder: Path) -> None:
        rng, path = random.Random(seed), folder / "stated.json"
        ionweave("calibrate", "plan", "--target", TARGET, "--ions", ions, "--probes", 1, "-o", path)
        self.device = json.loads(path.read_text())["device"]
        coupling, shares = self.device["coupling"], [rng.gauss(1, 0.04) for _ in range(ions)]
        self.rabi_hz = coupling["rabi_hz"] = [coupling["rabi_hz"] * share for share in shares]
        for mode in coupling["modes"]:
            mode["offset_hz"] += rng.gauss(1000, 300)
            mode["g"] = [force * share for force, share in zip(mode["g"], shares, strict=True)]
        self.frequencies_hz = [coupling["com_hz"] + it["offset_hz"] for it in coupling["modes"]]
        self.device["noise"]["mode_error_hz"] = 0.0
        self.folder, self.rng = folder, rng

    def holding(self, stored: Path) -> Path:
        """The same tones on this machine. They are stated from the schedule's own `com_hz`."""
        schedule, device = json.loads(stored.read_text()), copy.deepcopy(self.device)
        device["coupling"]["com_hz"] = com_hz = schedule["device"]["coupling"]["com_hz"]
        for mode, hz in zip(device["coupling"]["modes"], self.frequencies_hz, strict=True):
            mode["offset_hz"] = hz - com_hz
        path = self.folder / "played.json"
        path.write_text(json.dumps(schedule | {"device": device}))
        return path

    def run(self, stored: Path, engine: str) -> Path:
        options = ["--engine", engine, "--shots", SHOTS, "--seed", self.rng.getrandbits(31)]
        path, played = stored.with_suffix(".counts"), self.holding(stored)
        if len(self.rabi_hz) > MOST_SAMPLED_IONS:
            path.write_text(json.dumps(self.from_means(played)))
        else:
            path.write_text(json.dumps(ionweave("simulate", played, *options).result["counts"]))
        return path

    def from_means(self, played: Path) -> list[str]:
        """Shots with the means that `motion` gives, and with their normal scatter."""
        found = ionweave("simulate", played, "--engine", "motion", "--observables").result
        z, scatter = np.array(found["z"]), np.diag(1 - np.square(found["z"]))
        for u, v, product in found["correlations"]:
            scatter[u, v] = scatter[v, u] = product - z[u] * z[v]
        rng = np.random.default_rng(self.rng.getrandbits(31))
        ones = SHOTS * (1 - rng.multivariate_normal(z, scatter / SHOTS)) / 2
        return ["".join(str(int(shot + 0.5 < it)) for it in ones) for shot in range(SHOTS)]

    def coupling_error(self, stored: Path) -> float:
        played = self.holding(stored)
        found = subprocess.run([BINARY, "verify", played, "--json"], capture_output=True)
        return float(json.loads(found.stdout)["coupling_error"])


@dataclass
class Fit:
    target: Path
    result: dict[str, Any]
    plan_s: float
    fit_s: float


def calibrate(machine: Machine, probes: int, engine: str) -> Fit:
    """Two rounds. The second fit takes its own counts, and the first one's from the target."""
    ions, target, plan_s, fit_s = len(machine.rabi_hz), TARGET, 0.0, 0.0
    for name in ("first", "second"):
        pattern, options = machine.folder / f"{name}_{{}}.json", ["--target", target]
        plan = ionweave(
            "calibrate", "plan", *options, "--ions", ions, "--probes", probes // 2, "-o", pattern
        )
        stored = map(Path, plan.result["files"])
        pairs = [path for probe in stored for path in (probe, machine.run(probe, engine))]
        target = str(machine.folder / f"{name}.yaml")
        fit = ionweave("calibrate", "fit", *options, *pairs, "-o", target)
        plan_s, fit_s = plan_s + plan.seconds, fit_s + fit.seconds
    return Fit(Path(target), fit.result, plan_s, fit_s)


def misses(machine: Machine, fit: Fit) -> tuple[list[float], list[float], list[float]]:
    """Of the modes in Hz, of the Rabi rates as shares, and of both in stated uncertainties."""
    modes = list(zip(fit.result["frequencies_hz"], machine.frequencies_hz, strict=True))
    rates = list(zip(fit.result["rabi_hz"], machine.rabi_hz, strict=True))
    return (
        [found["after"] - true for found, true in modes],
        [found["after"] / true - 1 for found, true in rates],
        [(found["after"] - true) / found["uncertainty"] for found, true in modes + rates],
    )


def accuracy(folder: Path) -> None:
    """Two rounds, with 4n probes in all."""
    header(
        *(
            "Ions",
            "Counts from",
            "Trials",
            "Modes, rms",
            "Worst trial",
            "Forces, rms",
            "Worst trial",
        ),
        *("Within 1 σ", "Within 2 σ", "Worst block's error", "Before"),
    )
    for ions, engine, trials in [
        (4, "motion", 20),
        (4, "laser", 1),
        (8, "motion", 10),
        (12, "motion", 5),
    ]:
        modes, rates, sigmas, errors, before = (list[float]() for _ in range(5))
        for seed in range(trials):
            machine = Machine(ions, seed, folder)
            fit = calibrate(machine, 4 * ions, engine)
            in_hz, in_shares, in_sigmas = misses(machine, fit)
            modes.append(rms(in_hz))
            rates.append(rms(in_shares))
            sigmas += in_sigmas
            graph, block = signed_graph(folder, ions, 1), folder / "block.json"
            for target, found in [(fit.target, errors), (TARGET, before)]:
                ionweave("compile", graph, "--target", target, *BLOCK, "-o", block)
                found.append(machine.coupling_error(block))
        covered = [f"{statistics.fmean(abs(it) <= k for it in sigmas):.0%}" for k in (1, 2)]
        row(
            *(ions, f"`{engine}`", trials, f"{rms(modes):.0f} Hz", f"{max(modes):.0f} Hz"),
            *(f"{rms(rates):.2%}", f"{max(rates):.2%}", *covered),
            *(f"{max(errors):.3f}", f"{statistics.fmean(before):.2f}"),
        )


def speed(folder: Path) -> None:
    """Both rounds together, at 20 ions."""
    header("Probes", "Planning", "The prototype's", "Fitting", "The prototype's", "Modes", "Forces")
    for probes in (40, 80):
        machine = Machine(20, 0, folder)
        fit = calibrate(machine, probes, "motion")
        command = [sys.executable, "-B", "-c", PEER, "20", str(probes), str(SHOTS)]
        peer = subprocess.check_output(command, cwd=ROOT.parent / "shared/baselines", text=True)
        plan_s, fit_s = map(float, peer.split())
        in_hz, in_shares, _ = misses(machine, fit)
        times = map(duration, (fit.plan_s, plan_s, fit.fit_s, fit_s))
        row(probes, *times, f"{rms(in_hz):.0f} Hz", f"{rms(in_shares):.2%}")


def retuning(folder: Path) -> None:
    """One block on 20 ions, after the axial and radial traps and the light have drifted."""
    header("Target", "Method", "Compiling", "Retuning", "Error", "Infidelity", "Compiled anew")
    drift = ["--set", "coupling.com_hz=2551e3", "--set", "coupling.chain.rabi_hz=97e3"]
    graph, old, new = signed_graph(folder, 20, 1), folder / "old.json", folder / "new.json"
    cases = [
        (TARGET, "multitone"),
        (TARGET, "pursuit"),
        ("addressed-yb171", "auto"),
    ]
    for target, method in cases:
        options = ["--target", target, *BLOCK, "--method", method]
        compiled = ionweave("compile", graph, *options, "-o", old)
        retuned = ionweave("bind", old, "--target", target, *drift, "-o", new, repeats=3)
        found = ionweave("verify", new).result
        anew = ionweave("compile", graph, *options, *drift).result
        row(
            *(f"`{target}`", f"`{compiled.result['method']}`"),
            *(duration(compiled.seconds), duration(retuned.seconds)),
            *(f"{found['coupling_error']:.2g}", f"{found['coherent_error']:.2g}"),
            f"{anew['coherent_error']:.2g}",
        )


def detection(folder: Path) -> None:
    """How often 2,000 shots of one QAOA layer disagree, with and without 1 kHz on all modes."""
    header("Graph", "Target", "Trials", "False alarms", "Drift seen", "Named as the cause")
    stored, counts, trials = folder / "run.json", folder / "counts.json", 40
    for name in ("ring6.txt", "house.txt"):
        for target in (TARGET, "ms-ca40"):
            ionweave("compile", ROOT / "examples" / name, "--target", target, "-o", stored)
            scores: dict[int, list[dict[str, Any]]] = {0: [], 1000: []}
            for drift_hz, found in scores.items():
                drift = ["--set", f"noise.mode_error_hz={drift_hz}"] if drift_hz else []
                played = ionweave("simulate", stored, "--probabilities", *drift)
                outcomes, chances = zip(*played.result["probabilities"].items(), strict=True)
                for seed in range(trials):
                    shots = random.Random(seed).choices(outcomes, chances, k=2000)
                    counts.write_text(json.dumps(shots))
                    found.append(ionweave("score", stored, counts).result)
            alarms = [sum(not it["agrees"] for it in found) for found in scores.values()]
            named = sum("modes" in it.get("likely_cause", "") for it in scores[1000])
            row(name, f"`{target}`", trials, *alarms, named)


if __name__ == "__main__":
    run_parts(accuracy, speed, retuning, detection)
