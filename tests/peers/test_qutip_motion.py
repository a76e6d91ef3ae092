"""`motion` and the formula for θ against QuTiP's simulation of the spins with their oscillators."""

import math

import numpy as np
import pytest
import qutip as qt
import qutip_model as model

COM_HZ = 1.2345e6
LOOP_TICKS = 5000
DETUNING_HZ = 1 / (LOOP_TICKS * model.TICK_S)


def with_oscillators(schedule, levels):
    """The outcome under `Σ_m ω_m b†b + a Σ_im g_im σ_i cos μ(t − t₀) (b_m + b_m†)`, in the frame of
    the modes and without the terms at μ + ω. Each pulse's beat note starts at its own t₀."""
    device, ions = schedule["device"], len(schedule["ions"])
    modes, noise = device["coupling"]["modes"], device["noise"]
    dims = [2] * ions + [levels] * len(modes)

    def on(index, operator):
        return qt.expand_operator(operator, dims, index).to("csr")

    state = qt.basis(dims)
    if noise.get("mean_phonons") or noise.get("rayleigh"):
        thermal = qt.thermal_dm(levels, noise.get("mean_phonons", 0.0))
        state = qt.tensor([qt.fock_dm(2, 0)] * ions + [thermal] * len(modes))
    for event in schedule["events"]:
        start, t = event["at"] * model.TICK_S, event["ticks"] * model.TICK_S
        if event["op"] == "ising":
            beat, terms = math.tau * (COM_HZ + event["sign"] * event["detuning_hz"]), []
            for index, mode in enumerate(modes):
                omega = math.tau * (COM_HZ + mode["offset_hz"] + noise.get("mode_error_hz", 0.0))
                each = enumerate(model.per_ion(mode["g"], ions))
                force = sum(g * on(ion, model.PAULI[device["axis"]]) for ion, g in each)
                lowering = force * on(ions + index, qt.destroy(levels)) * event["amplitude"] / 2

                def phase(since, beat=beat, omega=omega, start=start):
                    return np.exp(1j * (beat * since - omega * (start + since)))

                term = qt.QobjEvo([lowering, lambda since, phase=phase: phase(since)])
                terms += [term, term.dag()]
            rate = noise.get("rayleigh", 0.0) * event["amplitude"] / 4
            jumps = [math.sqrt(rate) * on(ion, model.PAULI["z"]) for ion in range(ions) if rate]
            state = qt.mesolve(sum(terms), state, [0, t], jumps, options=model.OPTIONS).final_state
        elif event["op"] != "measure":
            for ion, _ in model.touched(schedule, event):
                unitary = on(ion, model.rotation(event))
                state = unitary * state if state.isket else unitary * state * unitary.dag()
    return model.read_out(schedule, state.ptrace(list(range(ions))).diag())


def block(ions, axis, modes, pulses, noise):
    """Pulses of a sign and a length in ticks, with a flip between each two."""
    rng = np.random.default_rng(ions)

    def turn(who, about, angle):
        return {"ticks": 137, "op": "rotate", "ions": who, "axis": about, "angle": angle}

    operations = [turn("all", "y", 1.1), turn([0], "z", 0.7), turn([1], "x", -0.4)]
    for index, (sign, ticks) in enumerate(pulses):
        if index:
            operations.append({"ticks": 211, "op": "flip", "ions": [index % ions], "axis": "y"})
        pulse = {"sign": sign, "amplitude": 0.9, "detuning_hz": DETUNING_HZ}
        operations.append({"ticks": ticks, "op": "ising", **pulse})
    operations += [turn("all", "x", -0.8), turn("all", "y", 0.6), {"ticks": 0, "op": "measure"}]
    coupling = {"com_hz": COM_HZ, "modes": modes}
    return model.new_schedule(rng, ions, axis, coupling, noise, model.timed(operations))


def two_modes(ions):
    """The second is three loops from a drive of sign +1 and one loop from a drive of sign −1."""
    tilt = np.linspace(-3e4, 2.2e4, ions).tolist()
    return [{"offset_hz": 0.0, "g": 2.5e4}, {"offset_hz": -2 * DETUNING_HZ, "g": tilt}]


def distance(command, schedule, folder, engine, exact):
    path = model.saved(schedule, folder)
    ours = command("simulate", path, "--engine", engine, "--probabilities")["probabilities"]
    return max(abs(ours[bits] - p) for bits, p in exact.items())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("ions", "axis"), [(2, "z"), (2, "x"), (3, "z"), (3, "x")])
def test_closed_loops_give_the_formula_for_theta(command, tmp_path, ions, axis, sign):
    schedule = block(ions, axis, two_modes(ions), [(sign, LOOP_TICKS)], {})
    exact = with_oscillators(schedule, 12)
    assert distance(command, schedule, tmp_path, "statevector", exact) < 1e-7
    assert distance(command, schedule, tmp_path, "motion", exact) < 1e-7
    opposite = block(ions, axis, two_modes(ions), [(-sign, LOOP_TICKS)], {})
    assert distance(command, opposite, tmp_path, "statevector", exact) > 1e-2


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("ions", "axis"), [(2, "z"), (2, "x"), (3, "z"), (3, "x")])
def test_open_loops_of_successive_pulses_add(command, tmp_path, ions, axis, sign):
    pulses = [(sign, 6300), (-sign, 3700), (sign, LOOP_TICKS)]
    schedule = block(ions, axis, two_modes(ions), pulses, {"mode_error_hz": 900.0})
    exact = with_oscillators(schedule, 16)
    assert distance(command, schedule, tmp_path, "motion", exact) < 1e-7
    assert distance(command, schedule, tmp_path, "lindblad", exact) > 1e-3


@pytest.mark.parametrize("ticks", [LOOP_TICKS, 6300])
@pytest.mark.parametrize("ions", [2, 3])
def test_a_thermal_mode_with_scattering(command, tmp_path, ions, ticks):
    modes = [{"offset_hz": 0.0, "g": np.linspace(1.5e4, 2.5e4, ions).tolist()}]
    noise = {"mean_phonons": 0.3, "rayleigh": 2000.0}
    schedule = block(ions, "z", modes, [(1, ticks), (-1, ticks)], noise)
    exact = with_oscillators(schedule, 18)
    assert distance(command, schedule, tmp_path, "motion", exact) < 1e-7
    spins_alone = distance(command, schedule, tmp_path, "lindblad", exact)
    assert spins_alone < 1e-7 if ticks == LOOP_TICKS else spins_alone > 1e-3
