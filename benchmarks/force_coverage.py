"""How often the 95 % intervals of a force calibration hold the truth, over simulated calibrations."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mnet import force
from mnet.force.simulation import Rig
from mnet.gum import Coverage, Quantity

FEW = (25, 100, 250, 500, 1000, 2000.25)


def coverage(rig: Rig, seeds: range, *, only_scatter: bool = False, **changes) -> dict[str, float]:
    """With `only_scatter`, the job states no error of any instrument or mass: for a rig that has none."""
    hits = defaultdict(list)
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
            hits[estimate.name].append(abs(estimate.value - truth) <= estimate.U)
    return {name: float(np.mean(each)) for name, each in hits.items()}


def without_type_b(job: force.Job) -> force.Job:
    def exact(stated):
        if isinstance(stated, force.Certificate):
            return replace(stated, responses=tuple(map(exact, stated.responses)))
        return replace(stated, **{k: Quantity(q.value) for k, q in vars(stated).items() if k != "name"})

    instruments = {k: replace(i, calibration=exact(i.calibration)) for k, i in vars(job.instruments).items()}
    masses = [exact(load) for load in job.masses]
    return replace(job, instruments=force.Instruments(**instruments), masses=masses, isolation=())


def main(seeds: int = 200) -> None:
    cases = {
        "every error": coverage(Rig(), range(seeds)),
        'every error, model "top"': coverage(Rig(), range(seeds), model="top"),
        "scatter alone": coverage(Rig(errors=False), range(seeds), only_scatter=True),
    }
    for case, rates in cases.items():
        print(f"{case}, {seeds} seeds: " + ", ".join(f"{name} {rate:.1%}" for name, rate in rates.items()))


if __name__ == "__main__":
    main()
