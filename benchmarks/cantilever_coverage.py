"""How often a calibration's intervals hold the known faults of a simulated optical system."""

import numpy as np
from scipy.ndimage import uniform_filter

from mnet import cantilever
from tests.cantilever import simulated

OFFSET, GAIN, NOISE, ROTATION = 1.5e-6, 1.02, 0.8e-6, 3e-4


def standard_scores(seeds: int, *, fitted: bool, rows: int = 19) -> dict[str, np.ndarray]:
    """(estimate − truth)/u for each seed. The root turns, by an angle that is either given or fitted."""
    load = cantilever.InPlane(simulated.READING, root_rotation="fitted" if fitted else ROTATION)
    scores: dict[str, list[float]] = {}
    for seed in range(seeds):
        field = simulated.seen(offset=OFFSET, gain=GAIN, noise=NOISE, rotation=ROTATION, seed=seed, rows=rows)
        case = simulated.calibrated(field, load).cases["case"]
        found = {"rotation": (case.root_rotation.value - ROTATION) / case.root_rotation.u} if fitted else {}
        for name, result in case.components.items():
            fit = result.comparison
            found[f"α of m_{name}"] = (fit.alpha + OFFSET) / fit.u_alpha
            found[f"β of m_{name}"] = (fit.beta - 1 + GAIN) / fit.u_beta
            found[f"u(d) of m_{name}"] = (fit.u_d / NOISE - 1) * np.sqrt(2 * (fit.count - 2))
        for name, score in found.items():
            scores.setdefault(name, []).append(score)
    return {name: np.array(each) for name, each in scores.items()}


def correlation(seeds: int, *, window: int) -> tuple[float, float, float]:
    """The rate of warnings, the factor that they state, and the true one, for noise averaged over a window."""
    x, y = simulated.grid(40)
    predicted, rng = simulated.bent(x, y)[1], np.random.default_rng(0)
    noises = (uniform_filter(rng.normal(0, NOISE, (40, 160)), window, mode="wrap") for _ in range(seeds))
    fits = [cantilever.compare(predicted, predicted + noise.ravel(), x=x, y=y) for noise in noises]
    return (
        float(np.mean([bool(fit.warnings) for fit in fits])),
        float(np.median([fit.understated_by for fit in fits])),
        float(np.std([fit.beta / fit.u_beta for fit in fits])),
    )


def main(seeds: int = 1000) -> None:
    for fitted in (False, True):
        print(f"Within ±2u over {seeds} seeds, the root's rotation {'fitted' if fitted else 'given'}:")
        for name, z in standard_scores(seeds, fitted=fitted).items():
            print(f"  {name:12} {np.mean(abs(z) < 2):.1%} (target 95.4 %)")
    for window in (1, 2, 5, 10):
        rate, stated, true = correlation(seeds, window=window)
        print(
            f"Noise averaged over {window} × {window} points: warned in {rate:.1%} (target {window > 1:.0%}), "
            f"of a factor of {stated:.1f} (target {true:.1f})"
        )


if __name__ == "__main__":
    main()
