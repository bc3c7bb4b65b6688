"""Poisson's ratio as CoP 13's third worksheet treats it."""

from dataclasses import replace

import numpy as np

from mnet.astm.inputs import Pool
from mnet.astm.model import repeatability
from mnet.gum import Evaluation, Quantity, propagate
from mnet.study import Study


def with_simplified_nu(linear: Evaluation, pool: Pool, study: Study) -> Evaluation:
    """The same results, with u(ν)/ν as the root sum of squares of u(E)/E and u(G)/G (A17).

    That is not the derivative of ν = E/2G − 1, which is larger by (1 + ν)/ν, and it takes E and G as
    independent inputs although they come from one bar.
    """
    labels = [name.removesuffix(".nu") for name in linear if name.endswith(".nu")]
    moduli = {f"{label}.{symbol}": linear[f"{label}.{symbol}"] for label in labels for symbol in "EG"}
    as_inputs = {
        name: Quantity.from_standard(y.value, y.u, dof=y.dof, unit="Pa") for name, y in moduli.items()
    }
    extended = replace(pool, quantities=pool.quantities | as_inputs)
    inputs = extended.inputs([*linear.inputs.names, *moduli])
    jacobian = np.zeros((len(linear), len(inputs.names)))
    jacobian[:, [inputs.column(name) for name in linear.inputs.names]] = linear.jacobian
    on_nu = {s.name for s in study.sources if any(word.rpartition(".")[2] == "nu" for word in s.on)}
    for label in labels:
        row, nu = jacobian[linear.names.index(f"{label}.nu")], linear[f"{label}.nu"].value
        row *= [name in on_nu or name == repeatability(label, "nu") for name in inputs.names]
        for symbol, sign in (("E", 1), ("G", -1)):
            row[inputs.column(f"{label}.{symbol}")] = sign * nu / moduli[f"{label}.{symbol}"].value
    values, units = ({name: getattr(y, key) for name, y in linear.items()} for key in ("value", "unit"))
    return propagate(
        inputs, values, jacobian, units=units, coverage=study.options.coverage, omit_unrelated=True
    )
