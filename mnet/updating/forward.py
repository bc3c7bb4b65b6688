"""The model's frequencies and their exact sensitivities to the unknowns and the inputs."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import located
from mnet.fe.bar.energy import Frequencies, first_order
from mnet.fe.bar.solid import Solid
from mnet.fe.materials import Numbers
from mnet.progress import counted
from mnet.study import Specimen
from mnet.updating.corrections import Corrected, corrected, frequencies_of
from mnet.updating.problem import Problem, Values, gradient


@dataclass(frozen=True, eq=False)
class Response:
    """The model at one point. Residuals are (measured − model)/measured, and the Jacobians are theirs."""

    unknowns: Floats
    modes: tuple[fe.Modes, ...]  # of each specimen that has a frequency
    residual: Floats
    by_unknown: Floats
    by_input: Floats
    corrections: tuple[Corrected | None, ...] = ()  # of each of the `modes`, which are the brick's


def respond(
    problem: Problem,
    unknowns: Floats,
    meshes: Sequence[fe.Mesh | str] | None = None,
    executor: Executor | None = None,
    corrections: Sequence[Corrected | None] = (),
) -> Response:
    """Solve every specimen, on the given meshes or on those that its geometry calls for.

    A paired peak keeps to the shape that it was paired with, whatever becomes of its name. With the `corrections`
    of a point nearby, the model is smooth between the two.
    """
    values, specimens = problem.values(unknowns), problem.tapped
    jobs = (
        specimens,
        [problem.solid(specimen, values) for specimen in specimens],
        meshes or [problem.study.options.mesh] * len(specimens),
        [problem.paired.get(specimen.name) for specimen in specimens],
    )
    modes = tuple(counted("specimen", (executor.map if executor else map)(_solve, *jobs), len(specimens)))
    found = tuple(
        corrections or (corrected(problem, s, values, m) for s, m in zip(specimens, modes, strict=True))
    )
    return Response(unknowns, modes, *linearise(problem, values, modes, found), found)


def recorrected(problem: Problem, response: Response) -> Response:
    """Return the response with its corrections worked out anew, where the bar has moved away from theirs."""
    values, solved = (
        problem.values(response.unknowns),
        zip(problem.tapped, response.modes, response.corrections, strict=True),
    )
    found = tuple(corrected(problem, specimen, values, modes, before) for specimen, modes, before in solved)
    if found == response.corrections:
        return response
    return Response(
        response.unknowns, response.modes, *linearise(problem, values, response.modes, found), found
    )


def linearise(
    problem: Problem, values: Values, modes: Sequence[Frequencies], corrections: Sequence[Corrected | None]
) -> tuple[Floats, Floats, Floats]:
    """Return the residuals and their Jacobians by the unknowns and by the inputs, from modes that are solved."""
    solved = list(zip(problem.tapped, modes, corrections, strict=True))
    blocks = [sensitivities(problem, each, values, brick, made) for each, brick, made in solved]
    by_unknown, by_input = (
        -np.vstack(rows) / problem.measured[:, None] for rows in zip(*blocks, strict=True)
    )
    by_input[np.arange(len(by_input)), problem.frequency_columns] = 1 / problem.measured
    model = np.concatenate(
        [frequencies_of(problem, each, values, x.frequencies, made) for each, x, made in solved]
    )
    return 1 - model / problem.measured, by_unknown, by_input


def sensitivities(
    problem: Problem,
    specimen: Specimen,
    values: Values,
    modes: Frequencies,
    corrections: Corrected | None = None,
) -> tuple[Floats, Floats]:
    """Return ∂f/∂unknowns and ∂f/∂inputs of one specimen, in Hz.

    Dimensions vary at fixed mass, if it was weighed.
    """

    def frequencies(at: Values) -> Numbers:
        solid = problem.solid(specimen, at)
        brick = modes.frequencies + 1j * first_order(modes, solid).imag
        return np.asarray(brick * corrections.factors(problem, specimen, at, solid) if corrections else brick)

    names = problem.variables(specimen)
    return problem.split(names, gradient(frequencies, values, names))


def _solve(specimen: Specimen, solid: Solid, mesh: str | fe.Mesh, paired: fe.Modes | None) -> fe.Modes:
    with located(f"specimens[{specimen.name}]"):
        return fe.solve(solid.bar(), list(specimen.frequencies), mesh=mesh, like=paired)
