"""Calibrate a simulated force transducer, and compare the results with the rig's truth.

The rig has three elastic load masses that rock, 17 frequencies and 24 points on each mass.
"""

import numpy as np

from mnet import force
from mnet.force.simulation import Rig


def main() -> force.Calibration:
    rig = Rig()
    result = force.calibrate(rig.job(seed=1))

    for name, truth in (("static_sensitivity", rig.sensitivity), ("internal_mass", rig.internal_mass)):
        estimate = result.static[name]
        print(f"{name}: {estimate.value:.5g} ± {estimate.U:.2g} {estimate.unit} (truth {truth:g})")

    for name, sweep in result.sweeps.items():
        truth = np.array([rig.true_sensitivity(f) for f in sweep.frequencies])
        error = np.abs(np.abs(sweep.sensitivity / truth) - 1).max()
        rocking = max(point.rocking for point in sweep.points)
        resonance = sweep.second_order.parameters["resonance"]
        print(
            f"{name}: rocking up to {rocking:.1%}, magnitude within {error:.2%} of the truth, "
            f"resonance {resonance.value:.1f} ± {resonance.U:.1f} Hz"
        )
    return result


if __name__ == "__main__":
    main()
