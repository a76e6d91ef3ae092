"""The laser-ion Hamiltonian, written out literally for QuTiP, and schedules to try on it."""

import cmath
import itertools
import math

import numpy as np
import qutip as qt
import qutip_model as model

OPTIONS = {"atol": 1e-9, "rtol": 1e-8, "nsteps": 10**8, "method": "vern7"}


def beat_notes(schedule, event):
    """Each beat note's angular frequency, amplitude and phase."""
    if "spectrum" in event:
        tones = schedule["spectra"][event["spectrum"]]
    else:
        tones = [(event["sign"] * event["detuning_hz"], 1.0, 0.0)]
    com_hz, scale = schedule["device"]["coupling"]["com_hz"], event["amplitude"]
    return [
        (math.tau * (com_hz + hz), scale * a, psi + event.get("phase", 0)) for hz, a, psi in tones
    ]


class Ions:
    """The ions and modes of a schedule's device, with so many levels for each mode."""

    def __init__(self, schedule, levels, options=OPTIONS):
        self.schedule, self.device, self.options = schedule, schedule["device"], options
        self.count, self.noise, self.levels = len(schedule["ions"]), self.device["noise"], levels
        coupling = self.device["coupling"]
        self.dims = [2] * self.count + levels
        self.rabi = math.tau * model.per_ion(coupling["rabi_hz"], self.count)
        self.lowering = [self.on(self.count + m, qt.destroy(n)) for m, n in enumerate(levels)]
        com_hz = coupling["com_hz"] + self.noise.get("mode_error_hz", 0.0)
        self.z = sum(self.on(ion, qt.sigmaz()) for ion in range(self.count))
        self.free = math.pi * self.noise.get("field_offset_hz", 0.0) * self.z
        for mode, b in zip(coupling["modes"], self.lowering, strict=True):
            self.free += math.tau * (com_hz + mode["offset_hz"]) * b.dag() * b
        self.kick = sum(self.kick_of(ion) for ion in range(self.count))

    def on(self, index, operator):
        return qt.expand_operator(operator, self.dims, index).to("csr")

    def kick_of(self, ion):
        """(Ω/2)·|1⟩⟨0|·exp(ikx), or for a dipole force (Ω/2i)·Z·exp(ikx)."""
        spin = qt.projection(2, 1, 0) if self.device["axis"] == "x" else -1j * qt.sigmaz()
        factors = [spin if other == ion else qt.qeye(2) for other in range(self.count)]
        for mode, n in zip(self.device["coupling"]["modes"], self.levels, strict=True):
            eta = model.per_ion(mode["g"], self.count)[ion] / self.rabi[ion]
            wave = qt.displace(n + 8, 1j * eta).full()[:n, :n]
            factors.append(qt.Qobj(wave))
        return qt.tensor([f.to("csr") for f in factors]).tidyup(1e-9) * self.rabi[ion] / 2

    def drive(self, event):
        tick_s, notes = self.device["tick_s"], beat_notes(self.schedule, event)
        length, ramp = event["ticks"] * tick_s, event.get("ramp", 0) * tick_s
        tones = [(mu, a, -psi) for mu, a, psi in notes]
        if self.device["axis"] == "x":
            tones = [(s * mu, a, math.pi / 2 - s * psi) for mu, a, psi in notes for s in (1, -1)]

        def envelope(t):
            edge = min(t, length - t)
            return math.sin(math.pi / 2 * edge / ramp) ** 2 if ramp and edge < ramp else 1.0

        def light(t):
            return envelope(t) * sum(a * cmath.exp(1j * (phi - nu * t)) for nu, a, phi in tones)

        def power(t):
            return abs(envelope(t) * sum(a * cmath.exp(1j * (m * t + p)) for m, a, p in notes)) ** 2

        terms = [self.free, [self.kick, light], [self.kick.dag(), lambda t: light(t).conjugate()]]
        if stark_hz := self.noise.get("stark_shift_hz"):
            terms.append([math.pi * stark_hz * self.z, power])
        return qt.QobjEvo(terms)

    def evolve(self, state, hamiltonian, ticks, amplitude):
        t = ticks * self.device["tick_s"]
        if t == 0:
            return state
        if state.isket and hamiltonian is self.free:
            return qt.Qobj(np.exp(-1j * t * self.free.diag()) * state.full().ravel(), state.dims)
        if state.isket:
            return qt.sesolve(hamiltonian, state, [0, t], options=self.options).final_state
        jumps = model.jumps(self.schedule, self.on, amplitude)
        if heating := self.noise.get("heating"):
            jumps += [math.sqrt(heating) * b for b in (self.lowering[0], self.lowering[0].dag())]
        return qt.mesolve(hamiltonian, state, [0, t], jumps, options=self.options).final_state

    def play(self, state):
        """The spins' density matrix before readout. A rotation acts at its start."""
        now = 0
        for event in self.schedule["events"]:
            state = self.evolve(state, self.free, event["at"] - now, 0.0)
            now = event["at"] + event["ticks"]
            if event["op"] == "ising":
                state = self.evolve(state, self.drive(event), event["ticks"], event["amplitude"])
            elif event["op"] != "measure":
                now = event["at"]
                for _, generator in model.drives(self.schedule, event):
                    for ion, own in enumerate(generator):
                        unitary = self.on(ion, (-1j * own).expm())
                        state = unitary * state if state.isket else unitary * state * unitary.dag()
        return state.ptrace(list(range(self.count)))

    def thermal(self):
        """The mean over Fock states, but for those of a weight below 1e-6."""
        mean, total, rho = self.noise.get("mean_phonons", 0.0), 0.0, 0
        for phonons in itertools.product(*map(range, self.levels)):
            weight = (mean / (mean + 1)) ** sum(phonons)
            if weight > 1e-6:
                rho += weight * self.play(qt.basis(self.dims, [0] * self.count + list(phonons)))
                total += weight
        return rho / total

    def dissipative(self):
        return self.play(qt.ket2dm(qt.basis(self.dims)))


def new_schedule(ions, axis, modes, operations, noise, rabi_hz=1e5, spectra=()):
    coupling = {"com_hz": 1.0e6, "rabi_hz": rabi_hz, "modes": modes}
    events = model.timed(operations, [0, 0, 37, 0, 113] + [0] * len(operations))
    schedule = model.new_schedule(np.random.default_rng(ions), ions, axis, coupling, noise, events)
    schedule["device"]["physics"] = "full"
    return schedule | {"format": "ionweave.schedule/2", "spectra": list(spectra)}
