"""Pins a lab's own schedule with pytest, so that a change in the graph, the calibration or the
compiler shows as a physical difference to review before it reaches the trap.

Run it with `pytest examples/test_snapshot.py`, and accept a change by running this file itself.
"""

from pathlib import Path

import ionweave

SNAPSHOT = Path(__file__).parent / "snapshots" / "our_schedule.yaml"


def our_schedule() -> ionweave.Schedule:
    graph, calibration = [(0, 1, 1.0), (1, 2, 2.0)], {"controls.addressed_pi_s": 1.2e-5}
    return ionweave.compile(graph, "ms-ca40", "edges", set=calibration, gamma=0.3, beta=-0.35)


def test_the_schedule_is_the_one_that_was_reviewed() -> None:
    # `==` would also fail on a new version of ionweave, and on the last digit of a number.
    changes = ionweave.load(SNAPSHOT).diff(our_schedule(), tolerance=1e-6)
    assert not changes, str(changes)


if __name__ == "__main__":
    our_schedule().save(SNAPSHOT)
