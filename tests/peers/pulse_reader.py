"""Runs an OpenPulse program by the specification's rules, from the reference parser's tree."""

import math
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import openpulse
from openpulse import ast


@dataclass
class Frame:
    port: str
    frequency: float
    phase: float
    time: int = 0


@dataclass
class Played:
    """A waveform, a capture or a gate without a calibration. Times are in ticks."""

    name: str
    start: int
    length: int
    qubits: list[int]
    amplitude: float = 0.0
    frequency: float = 0.0
    phase: float = 0.0
    envelope: Callable[[float], float] | None = None


@dataclass
class Waveform:
    """Its length in ticks, and its value at a time in seconds."""

    length: int
    at: Callable[[float], float]


@dataclass
class Reader:
    """Fails on a name that is not declared, and on a frame that two gates use at once."""

    dt: float
    inputs: dict[str, float] = field(default_factory=dict)
    played: list[Played] = field(default_factory=list)

    def run(self, text: str, qubit_count: int) -> list[Played]:
        self.names = {"pi": math.pi}
        self.gates = set()
        self.defcals = {}
        self.reset = set()
        self.qubit_time = [0] * qubit_count
        for statement in openpulse.parse(text).statements:
            self.top_level(statement)
        return self.played

    def declare(self, name: str, value: object) -> None:
        assert name not in self.names, f"{name} is declared twice"
        self.names[name] = value

    def top_level(self, node: ast.Statement) -> None:
        match node:
            case ast.CalibrationGrammarDeclaration(name="openpulse"):
                pass
            case ast.Include(filename="stdgates.inc"):
                self.gates |= {"rx", "ry", "rz"}
            case ast.ConstantDeclaration():
                value = self.value(node.init_expression)
                self.declare(node.identifier.name, self.inputs.get(node.identifier.name, value))
            case ast.IODeclaration():
                self.declare(node.identifier.name, self.inputs[node.identifier.name])
            case ast.ClassicalDeclaration(type=ast.BitType()):
                self.declare(node.identifier.name, range(self.value(node.type.size)))
            case ast.CalibrationStatement():
                for statement in node.body:
                    self.calibration(statement)
            case ast.CalibrationDefinition(arguments=[]):
                key = (node.name.name, *self.indices(node.qubits))
                assert key not in self.defcals, f"{key} is defined twice"
                self.defcals[key] = node.body
            case ast.QuantumReset():
                assert not self.played
                self.reset |= set(self.indices([node.qubits]))
            case ast.QuantumBarrier(qubits=[]):
                self.qubit_time = [max(self.qubit_time)] * len(self.qubit_time)
            case ast.QuantumGate(duration=None, arguments=[]):
                self.call(node.name.name, self.indices(node.qubits))
            case ast.QuantumGate():
                assert node.name.name in self.gates and self.value(node.duration) == 0
                self.instant(node.name.name, node.qubits, self.value(node.arguments[0]))
            case ast.QuantumMeasurementStatement():
                (qubit,) = self.indices([node.measure.qubit])
                assert qubit in self.reset, f"qubit {qubit} began in no known state"
                assert self.value(node.target.name)[self.value(node.target.indices[0][0])] == qubit
                if ("measure", qubit) in self.defcals:
                    self.call("measure", [qubit])
                else:
                    self.instant("measure", [node.measure.qubit], 0.0)
            case _:
                raise AssertionError(f"unexpected {node}")

    def calibration(self, node: ast.Statement) -> None:
        match node:
            case ast.ClassicalDeclaration(type=ast.PortType()):
                self.declare(node.identifier.name, node.identifier.name)
            case ast.ClassicalDeclaration(type=ast.FrameType() | ast.WaveformType()):
                self.declare(node.identifier.name, self.value(node.init_expression))
            case _:
                raise AssertionError(f"unexpected {node}")

    def indices(self, qubits: list[ast.Identifier]) -> list[int]:
        assert all(qubit.name.startswith("$") for qubit in qubits)
        return [int(qubit.name[1:]) for qubit in qubits]

    def instant(self, name: str, qubits: list[ast.Identifier], angle: float) -> None:
        (qubit,) = self.indices(qubits)
        self.played.append(Played(name, self.qubit_time[qubit], 0, [qubit], phase=angle))

    def call(self, name: str, qubits: list[int]) -> None:
        body = self.defcals[(name, *qubits)]
        frames = [self.names[name] for name in identifiers(body) if name in self.frame_names()]
        start = max(self.qubit_time[qubit] for qubit in qubits)
        # The implicit barrier alone must give that time too, for a reader that times by frames.
        assert max(frame.time for frame in frames) == start, f"{name} collides or starts early"
        self.align(frames)
        self.qubits = qubits
        for statement in body:
            match statement:
                case ast.ExpressionStatement() | ast.ReturnStatement():
                    self.value(statement.expression)
                case ast.DelayInstruction():
                    for frame in statement.qubits:
                        self.advance(self.value(frame), self.value(statement.duration))
                case ast.QuantumBarrier():
                    self.align([self.value(frame) for frame in statement.qubits])
                case _:
                    raise AssertionError(f"unexpected {statement}")
        for qubit in qubits:
            self.qubit_time[qubit] = max(frame.time for frame in frames)

    def frame_names(self) -> set[str]:
        return {name for name, value in self.names.items() if isinstance(value, Frame)}

    def align(self, frames: list[Frame]) -> None:
        latest = max(frame.time for frame in frames)
        for frame in frames:
            self.advance(frame, latest - frame.time)

    def advance(self, frame: Frame, length: int) -> None:
        frame.time += length
        frame.phase += turned(frame.frequency, length, self.dt)

    def value(self, node: ast.Expression):
        match node:
            case ast.Identifier():
                return ChainMap(self.names, self.built_in())[node.name]
            case ast.DurationLiteral(unit=ast.TimeUnit.ns):
                ticks = node.value * 1e-9 / self.dt
                assert math.isclose(ticks, round(ticks), rel_tol=1e-13)
                return round(ticks)
            case ast.ImaginaryLiteral(value=0):
                return 0.0
            case ast.FloatLiteral() | ast.IntegerLiteral():
                return node.value
            case ast.UnaryExpression() if node.op.name == "-":
                return -self.value(node.expression)
            case ast.BinaryExpression():
                assert "get_phase" not in identifiers(node), "an angle and a float do not add"
                sign = {"+": 1, "-": -1}[node.op.name]
                return self.value(node.lhs) + sign * self.value(node.rhs)
            case ast.FunctionCall():
                return self.value(node.name)(*map(self.value, node.arguments))
        raise AssertionError(f"unexpected {node}")

    def built_in(self) -> dict:
        return {
            "newframe": Frame,
            "play": self.play,
            "get_phase": lambda frame: frame.phase,
            "set_phase": lambda frame, phase: setattr(frame, "phase", phase),
            "shift_phase": lambda frame, phase: setattr(frame, "phase", frame.phase + phase),
            "constant": lambda amplitude, length: Waveform(length, lambda t: amplitude),
            "sine": lambda amplitude, length, hz, phase: Waveform(
                length, lambda t: amplitude * math.sin(math.tau * hz * t + phase)
            ),
            "sum": added,
            "capture_v2": self.capture,
            "set_frequency": lambda frame, hz: setattr(frame, "frequency", hz),
        }

    def play(self, frame: Frame, waveform: Waveform) -> None:
        length = waveform.length
        peak = max(waveform.at(0), waveform.at(length * self.dt))
        assert abs(peak) <= 1 and length > 0
        settings = peak, frame.frequency, frame.phase, waveform.at
        self.played.append(Played(frame.port, frame.time, length, self.qubits, *settings))
        self.advance(frame, length)

    def capture(self, frame: Frame, window: Waveform) -> None:
        self.played.append(Played("measure", frame.time, window.length, self.qubits))
        self.advance(frame, window.length)


def added(first: Waveform, second: Waveform) -> Waveform:
    assert first.length == second.length
    return Waveform(first.length, lambda t: first.at(t) + second.at(t))


def turned(frequency: float, ticks: int, dt: float) -> float:
    """The phase that an oscillator gains, less whole turns."""
    return math.tau * float(Fraction(frequency) * ticks * Fraction(dt) % 1)


def identifiers(node: object) -> set[str]:
    if isinstance(node, ast.Identifier):
        return {node.name}
    if isinstance(node, ast.QASMNode):
        node = list(vars(node).values())
    return set().union(*map(identifiers, node)) if isinstance(node, list) else set()
