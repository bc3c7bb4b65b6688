"""One specimen's measured frequencies, in the form that the search takes them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mnet.arrays import Floats
from mnet.gum import Quantity
from mnet.study import Specimen

#: A peak as near as this to a named frequency, or within three uncertainties, is that frequency again.
_SAME_AS_NAMED = 1e-3
_LEAST_BANDWIDTH = 0.25


@dataclass(frozen=True, eq=False)
class Listing:
    """The named frequencies and then the peaks, each from the lowest up.

    `chance` is the logarithm of the density, in ln f, of frequencies that fall at random: a smoothed
    version of the list itself, so that a model earns nothing for matching its general trend.
    `repeats` are the peaks that were set aside, each with what it repeats.
    """

    specimen: Specimen
    labels: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    repeats: tuple[tuple[Quantity, str], ...]
    logs: Floats
    variances: Floats
    chance: Floats

    @classmethod
    def of(cls, specimen: Specimen) -> Self:
        named = dict(sorted(specimen.frequencies.items(), key=lambda entry: entry[1].value))
        peaks: list[Quantity] = []
        repeats = []
        for peak in sorted(specimen.peaks, key=lambda each: each.value):
            if same := next((name for name, each in named.items() if _same(peak, each)), None):
                repeats.append((peak, f"it is the frequency that is named {same}"))
            elif peaks and peak.value == peaks[-1].value:
                repeats.append((peak, "it is listed more than once"))
            else:
                peaks.append(peak)
        quantities = (*named.values(), *peaks)
        logs = np.log([each.value for each in quantities])
        variances = np.square([each.own_u / each.value for each in quantities])
        return cls(specimen, tuple(named), quantities, tuple(repeats), logs, variances, _smoothed(logs))

    @property
    def named(self) -> int:
        return len(self.labels)

    @property
    def peaks(self) -> int:
        return len(self.logs) - self.named


def _same(peak: Quantity, named: Quantity) -> bool:
    reach = _SAME_AS_NAMED * named.value + 3 * np.hypot(peak.u, named.u)
    return bool(abs(peak.value - named.value) <= reach)


def _smoothed(logs: Floats) -> Floats:
    """Estimate the log density at each point. Its own kernel stays in, which errs in favour of chance."""
    lower, upper = np.percentile(logs, [25, 75])
    width = max((upper - lower) / 2, _LEAST_BANDWIDTH * min(1, 8 / len(logs)) ** 0.5)
    kernels = np.exp(-0.5 * ((logs[:, None] - logs) / width) ** 2) / (width * np.sqrt(2 * np.pi))
    return np.asarray(np.log(kernels.mean(axis=1)))
