"""The study of Meggitt et al. (2020), section 8, on simulated plates.

A source plate is joined to a receiver at four points. Ten hits at each miss their mark by 1.3 mm, and
fifty operational spectra carry noise 15 dB down. The blocked forces predict a remote response, first on
that assembly, then on a second one that is known only from its parts.
"""

import numpy as np

from mnet import tpa
from mnet.tpa.plates import INTERFACE, RECEIVER_1, RECEIVER_2, SOURCE, hits, noisy, operation

TARGET = ["b+Z"]


def results(frequencies, of="samples", seed=0):
    """Each result, and the true value of those that are predictions."""
    rng = np.random.default_rng(seed)
    first, second = (SOURCE, RECEIVER_1), (SOURCE, RECEIVER_2)

    def measure(name, plates, responses, references, scatter):
        values = hits(plates, frequencies, responses, references, scatter=scatter, rng=rng)
        labels = {"frequencies": frequencies, "responses": responses, "references": references}
        return tpa.from_hits(values, of=of, kind="mobility", name=name, **labels)

    spectra = noisy(operation(first, frequencies, INTERFACE), snr=15, rng=rng)
    v = tpa.from_repeats(spectra, of=of, frequencies=frequencies, responses=INTERFACE, kind="velocity")
    frf = measure("assembly", first, [*INTERFACE, *TARGET], INTERFACE, 0.0013)
    forces = tpa.identify_forces(frf.select(INTERFACE), v)

    reciprocal = measure("reciprocal", first, INTERFACE, TARGET, 0.0013).reciprocal()
    source = measure("source", [SOURCE], INTERFACE, INTERFACE, 0.0026)
    receiver = measure("receiver", [RECEIVER_2], [*INTERFACE, *TARGET], INTERFACE, 0.0026)
    coupled = tpa.couple(source, receiver, interface=INTERFACE).select(TARGET)
    cases = {
        "H with Y": (frf.select(TARGET), first),
        "H reciprocal": (reciprocal, first),
        "component-based": (coupled, second),
    }
    found = {"blocked forces": (forces, None), "coupled FRF": (coupled, None)}
    for name, (forward, plates) in cases.items():
        found[name] = tpa.predict(forward, forces), operation(plates, frequencies, TARGET)
    return found


def enclosed(x, truth):
    band = tpa.magnitude(x)
    return np.mean((band.low <= abs(truth)) & (abs(truth) <= band.high))


def summary(x, draws, truth):
    run = tpa.monte_carlo(x, draws)
    ratio = (run.u / x.u) ** 2
    hammer = sum(part for name, part in x.budget(by="measurement").items() if name != "operation")
    figures = {
        "median Monte Carlo variance over linear": np.median(ratio),
        "worst such gap on unflagged lines": np.abs(ratio[~run.nonlinear] - 1).max(),
        "lines flagged as not linear": run.nonlinear.mean(),
        "median relative u due to the hits": np.median(np.sqrt(hammer) / np.abs(x.mean)),
    }
    if truth is not None:
        figures["lines whose interval holds the truth"] = enclosed(x, truth)
    return figures


def main(lines=200, draws=2000):
    found = results(np.geomspace(10, 1000, lines))
    figures = {case: summary(x, draws, truth) for case, (x, truth) in found.items()}
    for case, own in figures.items():
        print(case, *(f"  {name}: {value:.3g}" for name, value in own.items()), sep="\n")
    return figures


if __name__ == "__main__":
    main()
