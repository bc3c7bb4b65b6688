"""The model's frequencies and their exact sensitivities to the unknowns and the inputs."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import located
from mnet.fe.bar.energy import Frequencies
from mnet.fe.materials import Numbers
from mnet.study import Specimen
from mnet.updating.problem import Problem, Solid, Values, gradient


@dataclass(frozen=True, eq=False)
class Response:
    """The model at one point. Residuals are (measured − model)/measured, and the Jacobians are theirs."""

    unknowns: Floats
    modes: tuple[fe.Modes, ...]  # of each specimen that has a frequency
    residual: Floats
    by_unknown: Floats
    by_input: Floats


def respond(
    problem: Problem,
    unknowns: Floats,
    meshes: Sequence[fe.Mesh | str] | None = None,
    executor: Executor | None = None,
) -> Response:
    """Solve every specimen, on the given meshes or on those that its geometry calls for.

    A paired peak keeps to the shape that it was paired with, whatever becomes of its name.
    """
    values = problem.values(unknowns)
    specimens = [specimen for specimen in problem.specimens if specimen.frequencies]
    jobs = (
        specimens,
        [problem.solid(specimen, values) for specimen in specimens],
        meshes or [problem.study.options.mesh] * len(specimens),
        [problem.paired.get(specimen.name) for specimen in specimens],
    )
    modes = tuple(executor.map(_solve, *jobs) if executor else map(_solve, *jobs))
    return Response(unknowns, modes, *linearise(problem, values, modes))


def linearise(
    problem: Problem, values: Values, modes: Sequence[Frequencies]
) -> tuple[Floats, Floats, Floats]:
    """Return the residuals and their Jacobians by the unknowns and by the inputs, from modes that are solved."""
    specimens = [specimen for specimen in problem.specimens if specimen.frequencies]
    blocks = [
        sensitivities(problem, each, values, solved) for each, solved in zip(specimens, modes, strict=True)
    ]
    by_unknown, by_input = (
        -np.vstack(rows) / problem.measured[:, None] for rows in zip(*blocks, strict=True)
    )
    by_input[np.arange(len(by_input)), problem.frequency_columns] = 1 / problem.measured
    model = np.concatenate([solved.frequencies for solved in modes])
    return 1 - model / problem.measured, by_unknown, by_input


def sensitivities(
    problem: Problem, specimen: Specimen, values: Values, modes: Frequencies
) -> tuple[Floats, Floats]:
    """Return ∂f/∂unknowns and ∂f/∂inputs of one specimen, in Hz.

    Dimensions vary at fixed mass, if it was weighed.
    """
    names = problem.variables(specimen)
    return problem.split(
        names, gradient(lambda at: first_order(modes, problem.solid(specimen, at)), values, names)
    )


def first_order(modes: Frequencies, change: Solid) -> Numbers:
    """Return the change of the frequencies (..., mode) that a small change of the solid makes."""
    return np.asarray(
        modes.d_length * change.length[..., None]
        + modes.d_width * change.width[..., None]
        + np.einsum("...ml,...l->...m", modes.d_thickness, change.thickness)
        + np.einsum("...ml,...l->...m", modes.d_density, change.density)
        + np.einsum("...mlij,...lij->...m", modes.d_stiffness, change.stiffness)
    )


def _solve(specimen: Specimen, solid: Solid, mesh: str | fe.Mesh, paired: fe.Modes | None) -> fe.Modes:
    with located(f"specimens[{specimen.name}]"):
        return fe.solve(solid.bar(), list(specimen.frequencies), mesh=mesh, like=paired)
