"""A pytest plugin that shows how two unequal schedules differ."""

from ionweave._schedule import Schedule
from ionweave.errors import IonweaveError


def pytest_assertrepr_compare(op: str, left: object, right: object) -> list[str] | None:
    """The lines that explain a failed `assert left == right`."""
    if op != "==" or not isinstance(left, Schedule) or not isinstance(right, Schedule):
        return None
    try:
        lines = repr(left.diff(right)).splitlines()
    except IonweaveError as error:
        lines = [f"they cannot be compared physically: {error}"]
    return ["left == right, for schedules that differ (left → right):", *lines]
