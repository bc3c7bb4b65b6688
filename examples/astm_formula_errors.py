"""How far each formula of ASTM E1876 is from the 3D model, over the shapes of a bar.

The 3D model gives the frequencies of a bar of known constants, and `mnet.astm` takes them as measured.
Run it with a file name, such as errors.png, to draw the curves too.
"""

import sys

from mnet import Layer, Material, Options, Specimen, Study, astm, fe
from mnet.fe.materials import isotropic
from mnet.report.figure import new_figure

E, NU, DENSITY, THICKNESS = 200e9, 0.3, 7800.0, 1e-3
LENGTHS = (3, 5, 10, 20, 30, 50, 100, 200)  # over the thickness
WIDTHS = (1, 2, 5, 10, 20)
FORMULAS = {
    "E from flexure": ("flexural-1", "R"),
    "G with B/(1 + A)": ("torsional-1", "B/(1+A)"),
    "G with R": ("torsional-1", "R"),
    "E from edgewise flexure": ("edgewise-1", "R"),
    "E from the longitudinal mode": ("longitudinal-1", "R"),
}


def errors_of(length, width):
    """The fraction by which each formula overstates its modulus, given the true Poisson's ratio."""
    size = length * THICKNESS, width * THICKNESS
    names = list(dict.fromkeys(mode for mode, _ in FORMULAS.values()))
    solved = fe.solve(fe.Bar(*size, [fe.Layer(THICKNESS, DENSITY, isotropic(E, NU))]), names)
    frequencies = dict(zip(names, solved.frequencies, strict=True))
    steel = Material("steel", {"nu": NU}, DENSITY)
    for title, (mode, torsion) in FORMULAS.items():
        bar = Specimen("bar", *size, (Layer("steel", THICKNESS),), frequencies={mode: frequencies[mode]})
        (found,) = astm.evaluate(Study((steel,), (bar,), Options(torsion=torsion))).parameters.values()
        yield title, found.value / (E / (2 + 2 * NU) if mode == "torsional-1" else E) - 1


def table(title, errors):
    lines = [f"### {title}", "", "| b/t | " + " | ".join(f"L/t = {L}" for L in LENGTHS) + " |"]
    lines.append("|---" + "|--:" * len(LENGTHS) + "|")
    for b in WIDTHS:
        cells = (f"{100 * errors[L, b]:+z.1f}" if (L, b) in errors else "" for L in LENGTHS)
        lines.append(f"| {b} | {' | '.join(cells)} |")
    return "\n".join(lines)


def plot(errors):
    figure, panels = new_figure(2, 3, height=5.6, width=9.5)
    for panel, (title, by_shape) in zip(panels, errors.items(), strict=False):
        for b in WIDTHS:
            lengths = [L for L in LENGTHS if (L, b) in by_shape]
            panel.semilogx(lengths, [100 * by_shape[L, b] for L in lengths], ".-", label=f"b/t = {b}")
        panel.set(title=title, xlabel="Length/thickness", ylabel="Error (%)")
    panels[-1].axis("off")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center")
    return figure


def main(picture=None):
    errors = {title: {} for title in FORMULAS}
    for shape in ((L, b) for L in LENGTHS for b in WIDTHS if 2 * b <= L):
        for title, error in errors_of(*shape):
            errors[title][shape] = error
    print("\n\n".join(table(*each) for each in errors.items()))
    if picture:
        plot(errors).savefig(picture, dpi=90)
    return errors


if __name__ == "__main__":
    main(*sys.argv[1:2])
