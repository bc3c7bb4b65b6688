"""How often the 95 % intervals of a force calibration hold the truth, over simulated calibrations."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from mnet import force
from mnet.force.simulation import Rig
from mnet.gum import Coverage, Quantity


def errors(rig: Rig, seeds: range, *, only_scatter: bool = False, **changes) -> dict[str, np.ndarray]:
    """Each result's errors, over its standard uncertainty and over its U: an array (2, result).

    With `only_scatter`, the job states no error of any instrument or mass: for a rig that has none.
    """
    found = defaultdict(list)
    for seed in seeds:
        job = replace(rig.job(seed), coverage=Coverage(probability=0.95), **changes)
        result = force.calibrate(without_type_b(job) if only_scatter else job)
        checks = [
            (result.static["static_sensitivity"], rig.sensitivity),
            (result.static["internal_mass"], rig.internal_mass),
        ]
        for sweep in result.sweeps.values():
            for point in sweep.points:
                truth = rig.true_sensitivity(point.frequency)
                checks += [(point.magnitude, abs(truth)), (point.phase, np.angle(truth))]
            if fit := sweep.second_order:
                checks += [(fit.parameters[key], getattr(rig, key)) for key in ("stiffness", "damping")]
        for estimate, truth in checks:
            found[estimate.name].append((estimate.value - truth) / np.array([estimate.u, estimate.U]))
    return {name: np.transpose(each) for name, each in found.items()}


def covered(errors: np.ndarray) -> float:
    return float(np.mean(np.abs(errors[1]) <= 1))


def spread(errors: np.ndarray) -> float:
    """The rms error in units of u: 1 for an uncertainty that is neither too small nor too large."""
    return float(np.sqrt(np.mean(errors[0] ** 2)))


def without_type_b(job: force.Job) -> force.Job:
    def exact(stated):
        if isinstance(stated, force.Certificate):
            return replace(stated, responses=tuple(map(exact, stated.responses)))
        return replace(stated, **{k: Quantity(q.value) for k, q in vars(stated).items() if k != "name"})

    instruments = {k: replace(i, calibration=exact(i.calibration)) for k, i in vars(job.instruments).items()}
    masses = [exact(load) for load in job.masses]
    return replace(job, instruments=force.Instruments(**instruments), masses=masses, isolation=())


CASES = {
    "every error": partial(errors, Rig()),
    'every error, model "top"': partial(errors, Rig(), model="top"),
    "scatter alone": partial(errors, Rig(errors=False), only_scatter=True),
}


def main(seeds: int = 300) -> None:
    for case, simulate in CASES.items():
        print(f"{case}, {seeds} seeds: coverage (target 95 %), and rms error over u (target 1)")
        for name, each in simulate(range(seeds)).items():
            print(f"  {name:<20}{covered(each):7.1%}{spread(each):7.2f}", flush=True)


if __name__ == "__main__":
    main()
