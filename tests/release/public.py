"""The names that the manual offers."""

from importlib import import_module

#: All that is in the `__all__` of these.
PACKAGES = (
    "mnet",
    "mnet.study",
    "mnet.gum",
    "mnet.fe",
    "mnet.signals",
    "mnet.astm",
    "mnet.tpa",
    "mnet.tpa.io",
    "mnet.cantilever",
    "mnet.cantilever.io",
    "mnet.force",
    "mnet.force.io",
    "mnet.pretest.io",
)
SINGLE_NAMES = {
    "mnet.fe.materials": "isotropic",
    "mnet.io.audio": "analyse_recording",
    "mnet.io.vtu": "write_vtu",
    "mnet.report.budget": "plot_budget",
    "mnet.report.monte_carlo": "plot_histograms",
    "mnet.report.shapes": "plot_shapes",
    "mnet.updating.report": "plot_residuals plot_convergence plot_pairing",
    "mnet.pretest.report": "plot_sets",
    "mnet.tap.report": "plot_spectrum plot_hits",
    "mnet.tpa.report": "plot_prediction plot_forces plot_contributions plot_budget plot_conditioning",
    "mnet.cantilever.report": "plot_maps plot_bands plot_contributions",
    "mnet.force.report": "plot_sensitivity plot_shares plot_monte_carlo plot_resonance",
    "mnet.force.simulation": "Rig",
}


def public_names():
    whole = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
    return whole + [f"{module}.{name}" for module, names in SINGLE_NAMES.items() for name in names.split()]
