"""The schedule format's noise model, written out literally for QuTiP, and schedules to try."""

import itertools
import json
import math

import numpy as np
import qutip as qt

PAULI = {"x": qt.sigmax(), "y": qt.sigmay(), "z": qt.sigmaz()}
OPTIONS = {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**7, "method": "dop853"}
RATES = {"rayleigh": 1500.0, "raman_01": 700.0, "raman_10": 400.0, "dephasing": 900.0}
ERRORS = {"addressed_error": 0.03, "global_error": 0.01, "readout_error": 0.04}
TICK_S = 1e-8


def per_ion(value, ions):
    return np.broadcast_to(np.asarray(value, dtype=float), (ions,))


def noise_of(schedule, key):
    noise = schedule["device"].get("noise", {})
    return per_ion(noise.get("per_ion", {}).get(key, noise.get(key, 0.0)), len(schedule["ions"]))


def angles(schedule, event):
    """θ_ij of an `ising` event."""
    device, ions = schedule["device"], len(schedule["ions"])
    t, power = event["ticks"] * device["tick_s"], event["amplitude"] ** 2
    if "static" in device["coupling"]:
        return event["sign"] * power * t * np.ones((ions, ions)) * device["coupling"]["static"]
    theta = np.zeros((ions, ions))
    for mode in device["coupling"]["modes"]:
        delta = math.tau * (event["sign"] * event["detuning_hz"] - mode["offset_hz"])
        g = per_ion(mode["g"], ions)
        theta += power * np.outer(g, g) * (delta * t - math.sin(delta * t)) / (2 * delta**2)
    return theta


def rotation(event):
    return (-0.5j * event.get("angle", math.pi) * PAULI[event["axis"]]).expm()


def drives(schedule, event):
    """Each stretch of a flip or rotation: its share of the time, and each ion's G in exp(-iG)."""
    ions, noise = len(schedule["ions"]), schedule["device"].get("noise", {})
    angle, beams = event.get("angle", math.pi), np.eye(ions)
    if event["ions"] != "all":
        beams *= 1 + noise.get("over_rotation", 0.0)
        beams += noise.get("crosstalk", 0.0) * (np.eye(ions, k=1) + np.eye(ions, k=-1))
    stretches = [(angle % math.tau if event["axis"] == "z" else angle, 0.0)]
    if event.get("composite"):
        stretches += [(math.tau, -math.acos(-0.25)), (math.tau, math.acos(-0.25))]
    for turned, aside in stretches:
        phase = aside + (math.pi / 2 if event["axis"] == "y" else 0.0)
        sigma = math.cos(phase) * PAULI["x"] + math.sin(phase) * PAULI["y"]
        senses = np.zeros(ions)
        for ion, _ in touched(schedule, event):
            senses[ion] = -1 if ion in event.get("reversed", []) else 1
        generator = turned / 2 * (PAULI["z"] if event["axis"] == "z" else sigma)
        yield turned / sum(a for a, _ in stretches), [float(s) * generator for s in beams @ senses]


def jumps(schedule, on, amplitude):
    """The collapse operators of the spins, under a drive of this amplitude."""
    found = []
    for key, operator, scale in [
        ("dephasing", PAULI["z"], 1 / 4),
        ("rayleigh", PAULI["z"], amplitude / 4),
        ("raman_01", qt.projection(2, 1, 0), amplitude),
        ("raman_10", qt.projection(2, 0, 1), amplitude),
    ]:
        rates = enumerate(scale * noise_of(schedule, key))
        found += [math.sqrt(rate) * on(ion, operator) for ion, rate in rates if rate]
    return found


def touched(schedule, event):
    """Each ion of a flip or rotation, with the chance that it depolarises."""
    everyone = event["ions"] == "all"
    errors = noise_of(schedule, "global_error" if everyone else "addressed_error")
    return [(ion, errors[ion]) for ion in (range(len(errors)) if everyone else event["ions"])]


def read_out(schedule, populations):
    """The probabilities of the bit strings after the readout errors."""
    ions = len(schedule["ions"])
    table = np.real(populations).reshape((2,) * ions)
    if schedule["events"][-1]["op"] == "measure":
        for ion, error in enumerate(noise_of(schedule, "readout_error")):
            table = (1 - error) * table + error * np.flip(table, ion)
    return {format(index, f"0{ions}b"): p for index, p in enumerate(table.ravel())}


def cut(schedule, bits):
    return sum(weight for u, v, weight in schedule["problem"]["edges"] if bits[u] != bits[v])


def expected_cut(schedule, probabilities):
    return sum(p * cut(schedule, bits) for bits, p in probabilities.items())


def density_matrix(schedule, field_hz=None, gain=1.0):
    """The state before readout, by `mesolve`, one event at a time."""
    device, ions = schedule["device"], len(schedule["ions"])
    dims = [2] * ions

    def on(ion, operator):
        return qt.expand_operator(operator, dims, ion)

    def coupling(rates):
        sigma = PAULI[device["axis"]]
        pairs = itertools.combinations(range(ions), 2)
        return sum(rates[i, j] * on(i, sigma) * on(j, sigma) for i, j in pairs)

    def evolve(rho, hamiltonian, t, amplitude):
        if t == 0:
            return rho
        lost = jumps(schedule, on, amplitude)
        return qt.mesolve(hamiltonian + field, rho, [0, t], lost, options=OPTIONS).final_state

    if field_hz is None:
        field_hz = device["noise"].get("field_offset_hz", 0.0)
    field = math.pi * field_hz * sum(on(ion, PAULI["z"]) for ion in range(ions))
    always = device["coupling"]["static"] if device["coupling"].get("always_on") else 0.0
    idle = coupling(np.ones((ions, ions)) * always)
    rho, now = qt.ket2dm(qt.basis(dims)), 0
    for event in schedule["events"]:
        rho = evolve(rho, idle, (event["at"] - now) * device["tick_s"], 0.0)
        now, t = event["at"] + event["ticks"], event["ticks"] * device["tick_s"]
        if event["op"] == "ising":
            hamiltonian = coupling(gain**2 * angles(schedule, event) / t)
            stark_hz = device["noise"].get("stark_shift_hz", 0.0) * (gain * event["amplitude"]) ** 2
            hamiltonian += math.pi * stark_hz * sum(on(ion, PAULI["z"]) for ion in range(ions))
            rho = evolve(rho, hamiltonian, t, gain * event["amplitude"])
        elif event["op"] != "measure":
            slow = device.get("physics") == "full" and device["coupling"].get("always_on") and t
            rho = evolve(rho, idle, 0 if slow else t / 2, 0.0)
            for share, generators in drives(schedule, event):
                generator = sum(on(ion, own) for ion, own in enumerate(generators))
                if slow:
                    rho = evolve(rho, idle + generator / (share * t), share * t, 0.0)
                else:
                    unitary = (-1j * generator).expm()
                    rho = unitary * rho * unitary.dag()
            for ion, error in touched(schedule, event):
                twirled = rho + sum(on(ion, p) * rho * on(ion, p) for p in PAULI.values())
                rho = (1 - error) * rho + error * twirled / 4
            rho = evolve(rho, idle, 0 if slow else t / 2, 0.0)
    return rho


def ideal_state(schedule):
    """The QAOA state of the schedule's problem and angles."""
    dims = [2] * len(schedule["ions"])
    z = [qt.expand_operator(PAULI["z"], dims, ion) for ion in range(len(dims))]
    x = sum(qt.expand_operator(PAULI["x"], dims, ion) for ion in range(len(dims)))
    cost = sum(weight * z[u] * z[v] for u, v, weight in schedule["problem"]["edges"])
    state = qt.tensor([qt.Qobj([1, 1]).unit()] * len(dims))
    for gamma, beta in zip(schedule["program"]["gamma"], schedule["program"]["beta"], strict=True):
        state = (-1j * beta * x).expm() * ((-1j * gamma * cost).expm() * state)
    return state


def timed(operations, gaps=None):
    """Gives each operation its start."""
    now, events = 0, []
    for operation, gap in zip(operations, gaps or itertools.repeat(0), strict=False):
        events.append({"at": now + int(gap), **operation})
        now += int(gap) + operation["ticks"]
    return events


def new_schedule(rng, ions, axis, coupling, noise, events):
    pairs = itertools.combinations(range(ions), 2)
    return {
        "format": "ionweave.schedule/1",
        "generator": "a test",
        "ions": [f"n{ion}" for ion in range(ions)],
        "problem": {"edges": [[u, v, rng.uniform(-1, 2)] for u, v in pairs]},
        "program": {"kind": "qaoa", "gamma": [0.3], "beta": [-0.4]},
        "device": {
            "target": "a test",
            "tick_s": TICK_S,
            "axis": axis,
            "coupling": coupling,
            "noise": noise,
        },
        "events": events,
    }


def random_schedule(seed, ions, axis, kind, one_block, **keys):
    """Events that no compiler would write, with gaps and every channel on."""
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-2500, 2500, (ions, ions))
    coupling = {
        "uniform": {"static": 4000.0},
        "always_on": {"static": (matrix + matrix.T).tolist(), "always_on": True},
        "modes": {
            "modes": [
                {"offset_hz": hz, "g": rng.uniform(-3e4, 3e4, ions).tolist()} for hz in (0.0, -7e3)
            ]
        },
    }[kind]
    noise = {**RATES, **ERRORS, **keys}
    if kind != "uniform":
        each = {key: value * rng.uniform(0, 2, ions) for key, value in (RATES | ERRORS).items()}
        noise["per_ion"] = {key: values.tolist() for key, values in each.items()}

    def one_ion(op, **more):
        some = sorted(rng.choice(ions, rng.integers(1, ions), replace=False).tolist())
        return {
            "ticks": int(rng.integers(0, 3000)),
            "op": op,
            "ions": "all" if rng.random() < 0.3 else some,
            "axis": str(rng.choice(list(PAULI))),
            **more,
        }

    def turn_all(about):
        return one_ion("rotate", angle=rng.uniform(0.6, 2.4), ions="all", axis=about)

    operations = [turn_all("y"), turn_all("z")]
    if one_block and kind == "always_on":
        operations = [turn_all("y")]
    for index in range(5):
        if index:
            operations.append(one_ion("flip"))
            about = {"axis": axis} if one_block else {}
            operations.append(one_ion("rotate", angle=rng.uniform(-3, 3), **about))
        pulse = {"op": "ising", "sign": int(rng.choice([-1, 1])), "amplitude": rng.uniform(0.4, 1)}
        detuning = {"detuning_hz": rng.uniform(1e4, 3e4)} if kind == "modes" else {}
        operations.append({"ticks": int(rng.integers(2000, 9000)), **pulse, **detuning})
    operations += [turn_all("y"), {"ticks": 100, "op": "measure"}]
    events = timed(operations, list(rng.integers(0, 2, 100) * rng.integers(0, 2000, 100)))
    return new_schedule(rng, ions, axis, coupling, noise, events)


def saved(schedule, folder):
    path = folder / "schedule.json"
    path.write_text(json.dumps(schedule))
    return path
