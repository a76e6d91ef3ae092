"""The commands of each example page, without noise, against that protocol's reference."""

import numpy as np
import protocols
import pytest


@pytest.mark.parametrize("name", protocols.PROTOCOLS)
def test_an_example_follows_its_reference(name, tmp_path):
    protocols.run_page(name, tmp_path, "--noiseless")
    *_, curves = protocols.PROTOCOLS[name](tmp_path)
    exact = np.array([[curve.exact(point) for point in curve.points] for curve in curves])
    simulated = np.array([curve.simulated for curve in curves])
    assert np.ptp(exact) > 0.5
    assert simulated == pytest.approx(exact, abs=0.02 * np.ptp(exact))
