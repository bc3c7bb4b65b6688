"""Estimates from sampled signals. Each name is imported on first use, so that start-up stays quick."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mnet.signals.sine.fit import SineFit, fit_sine
    from mnet.signals.sine.sampling import sine_monte_carlo
    from mnet.signals.spectra import Spectra, hit_frfs, windowed_spectra
    from mnet.signals.tap.analysis import analyse_tap
    from mnet.signals.tap.peaks import Peak
    from mnet.signals.tap.result import Tap

_HOMES = {
    "Spectra": "spectra",
    "hit_frfs": "spectra",
    "windowed_spectra": "spectra",
    "Peak": "tap.peaks",
    "Tap": "tap.result",
    "analyse_tap": "tap.analysis",
    "SineFit": "sine.fit",
    "fit_sine": "sine.fit",
    "sine_monte_carlo": "sine.sampling",
}

__all__ = [
    "Peak",
    "SineFit",
    "Spectra",
    "Tap",
    "analyse_tap",
    "fit_sine",
    "hit_frfs",
    "sine_monte_carlo",
    "windowed_spectra",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
