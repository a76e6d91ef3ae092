"""Compiles weighted graphs into timed global pulses for trapped-ion machines.

>>> import ionweave
>>> schedule = ionweave.compile([("a", "b", 1.0), ("b", "c", 2.0)], target="ms-ca40")
>>> schedule.verify().ok
True
>>> schedule.simulate().expected_cut > 2
True
"""

from ionweave import _native, calibrate
from ionweave.errors import (
    CheckError,
    FileError,
    InputError,
    IonweaveError,
    IonweaveWarning,
    LimitError,
    UnsupportedError,
)
from ionweave.graph import Graph
from ionweave.optimize import Optimizer
from ionweave.results import (
    Budget,
    Calibration,
    Diff,
    Event,
    Overview,
    Report,
    ScanScore,
    Score,
    Simulation,
    TimeSeries,
    Verification,
)
from ionweave.schedule import CompiledSchedule, Schedule, compile, load, save_scan
from ionweave.study import sweep
from ionweave.target import describe, targets

__version__ = _native.VERSION

__all__ = [
    "Budget",
    "Calibration",
    "CheckError",
    "CompiledSchedule",
    "Diff",
    "Event",
    "FileError",
    "Graph",
    "InputError",
    "IonweaveError",
    "IonweaveWarning",
    "LimitError",
    "Optimizer",
    "Overview",
    "Report",
    "ScanScore",
    "Schedule",
    "Score",
    "Simulation",
    "TimeSeries",
    "UnsupportedError",
    "Verification",
    "calibrate",
    "compile",
    "describe",
    "load",
    "save_scan",
    "sweep",
    "targets",
]
