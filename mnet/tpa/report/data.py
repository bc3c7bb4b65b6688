"""A transfer path analysis as JSON and as one long table. Both hold every line."""

from collections.abc import Iterator

import numpy as np

from mnet.arrays import Floats
from mnet.io.export import Value
from mnet.tpa import Analysis, Interval, Spectrum, Uncertain
from mnet.tpa.channels import unit_of
from mnet.tpa.report.plots import budget_shares

Json = dict[str, object]
_COLUMNS = (
    *("result", "channel", "path", "unit", "frequency (Hz)", "real", "imaginary", "u(real)", "u(imaginary)"),
    *(
        "cov(real, imaginary)",
        "magnitude",
        "magnitude low",
        "magnitude high",
        "phase (rad)",
        "phase low (rad)",
    ),
    *("phase high (rad)", "linear", "Monte Carlo magnitude low", "Monte Carlo magnitude high", "P(largest)"),
)


def to_json(result: Analysis) -> Json:
    job = result.job
    spectra = {"forces": result.forces} | ({"prediction": result.prediction} if result.prediction else {})
    faults = {line: cause for s in spectra.values() for line, cause in s.value.faults.items()}
    return {
        "title": job.title,
        "force_kind": job.kind,
        "probability": job.probability,
        "seed": job.seed,
        "frequencies": result.frequencies,
        "forces": _channels(result.forces),
        "prediction": result.prediction and _channels(result.prediction),
        "contributions": _contributions(result),
        "validation": _validation(result),
        "condition_number": result.condition,
        "completeness": job.completeness,
        "nonlinear_lines": {name: np.flatnonzero(s.nonlinear) for name, s in spectra.items()},
        "singular_lines": [
            {"line": line, "frequency": result.frequencies[line], "cause": faults[line]}
            for line in sorted(faults)
        ],
        "warnings": result.warnings,
    }


def _complex(x: Uncertain) -> dict[str, Floats]:
    covariance = x.bivariate()
    return {
        "real": x.mean.real,
        "imaginary": x.mean.imag,
        "u_real": np.sqrt(covariance[..., 0, 0]),
        "u_imaginary": np.sqrt(covariance[..., 1, 1]),
        "covariance": covariance[..., 0, 1],
    }


def _interval(interval: Interval, index: int) -> Json:
    return {key: getattr(interval, key)[:, index] for key in ("value", "u", "low", "high")}


def _channels(spectrum: Spectrum) -> Json:
    x, shares, run = spectrum.value, budget_shares(spectrum), spectrum.monte_carlo
    parts = _complex(x)
    return {
        name: {
            "unit": unit_of(x.quantities[i], name),
            **{key: values[:, i] for key, values in parts.items()},
            "magnitude": _interval(spectrum.magnitude, i),
            "phase": _interval(spectrum.phase, i),
            "budget": [{"input": source, "share": share[:, i]} for source, share in shares.items()],
            "monte_carlo": run
            and {
                "draws": run.draws,
                "u_real": np.sqrt(run.bivariate[:, i, 0, 0]),
                "u_imaginary": np.sqrt(run.bivariate[:, i, 1, 1]),
                "magnitude": _interval(run.magnitude, i),
                "phase": _interval(run.phase, i),
                "nonlinearity": run.nonlinearity[:, i],
            },
        }
        for i, name in enumerate(x.labels)
    }


def _contributions(result: Analysis) -> Json | None:
    if result.contributions is None or result.ranking is None:
        return None
    parts, ranks = _complex(result.contributions), result.ranking.probability
    return {
        target: {
            path: {key: values[:, i, j] for key, values in parts.items()}
            | {"rank_probability": ranks[:, i, j].T}
            for j, path in enumerate(result.ranking.paths)
        }
        for i, target in enumerate(result.contributions.labels)
    }


def _validation(result: Analysis) -> Json | None:
    if (check := result.validation) is None:
        return None
    return {
        name: {
            "real": check.measured.mean[:, i].real,
            "imaginary": check.measured.mean[:, i].imag,
            "level": check.level[:, i],
            "distance": check.distance[:, i],
            "limit": check.limit,
            "agreement": check.agreement[i],
        }
        for i, name in enumerate(check.difference.labels)
    }


def to_table(result: Analysis) -> tuple[tuple[str, ...], Iterator[list[Value]]]:
    """The header and the rows: one for each line of each force, prediction and contribution."""
    return _COLUMNS, _rows(result)


def _rows(result: Analysis) -> Iterator[list[Value]]:
    x = result.frequencies
    blank = np.full(len(x), np.nan)
    for role, s in ((f"{result.job.kind} force", result.forces), ("prediction", result.prediction)):
        if s is None:
            continue
        bands = [
            getattr(interval, end) for interval in (s.magnitude, s.phase) for end in ("value", "low", "high")
        ]
        columns = [*_complex(s.value).values(), *bands]
        for i, name in enumerate(s.value.labels):
            run = s.monte_carlo
            sampled = (run.magnitude.low[:, i], run.magnitude.high[:, i]) if run else (blank, blank)
            numbers = np.column_stack(
                [x, *(column[:, i] for column in columns), ~s.nonlinear, *sampled, blank]
            )
            yield from (
                [role, name, "", unit_of(s.value.quantities[i], name), *row] for row in numbers.tolist()
            )
    if (paths := result.contributions) and result.ranking:
        columns, angle = [*_complex(paths).values(), np.abs(paths.mean)], np.angle(paths.mean)
        for i, j in np.ndindex(paths.shape[1:]):
            rest = (blank, blank, angle[:, i, j], *[blank] * 5, result.ranking.probability[:, i, j, 0])
            names = [paths.labels[i], result.ranking.paths[j], unit_of(paths.quantities[i], paths.labels[i])]
            numbers = np.column_stack([x, *(column[:, i, j] for column in columns), *rest])
            yield from (["contribution", *names, *row] for row in numbers.tolist())
