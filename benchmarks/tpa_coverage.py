"""How often the 95 % interval of a TPA prediction holds the truth, on the simulated plates of the example.

The covariances are those of the means, which is the strict test: the spread of single repeats is far wider.
"""

import numpy as np

from examples.tpa_of_coupled_plates import enclosed, results


def coverage(studies, lines):
    """For each prediction, the share of the lines that hold the truth in each study."""
    shares = {}
    for seed in range(studies):
        for case, (x, truth) in results(np.geomspace(10, 1000, lines), "mean", seed).items():
            if truth is not None:
                shares.setdefault(case, []).append(enclosed(x, truth))
    return shares


def main(studies=100, lines=60):
    for case, shares in coverage(studies, lines).items():
        error = np.std(shares, ddof=1) / np.sqrt(studies)
        print(f"{case}: {100 * np.mean(shares):.1f} % ± {100 * error:.1f} % (target: 95 %)")


if __name__ == "__main__":
    main()
