"""A transfer path analysis as JSON and as one long table. Both hold every line."""

from collections.abc import Iterator, Sequence

import numpy as np

from mnet.arrays import Floats
from mnet.io.export import Value
from mnet.tpa import Analysis, Interval, Ranking, Spectrum, Uncertain, Validation
from mnet.tpa.channels import unit_of
from mnet.tpa.report.plots import budget_shares

Json = dict[str, object]
_COMPLEX = ("real", "imaginary", "u(real)", "u(imaginary)", "cov(real, imaginary)")
_MAGNITUDE = ("magnitude", "magnitude low", "magnitude high")
_PHASE = ("phase (rad)", "phase low (rad)", "phase high (rad)")
_SAMPLED = ("Monte Carlo magnitude low", "Monte Carlo magnitude high")
_NUMBERS = (*_COMPLEX, *_MAGNITUDE, *_PHASE, "linear", *_SAMPLED, "P(largest)")


def to_json(result: Analysis) -> Json:
    job, paths, ranking = result.job, result.contributions, result.ranking
    spectra = {"forces": result.forces}
    if result.prediction:
        spectra["prediction"] = result.prediction
    faults = {line: cause for s in spectra.values() for line, cause in s.value.faults.items()}
    return {
        "title": job.title,
        "force_kind": job.kind,
        "probability": job.probability,
        "seed": job.seed,
        "frequencies": result.frequencies,
        "forces": _channels(result.forces),
        "prediction": result.prediction and _channels(result.prediction),
        "contributions": paths and ranking and _contributions(paths, ranking),
        "validation": result.validation and _validation(result.validation),
        "condition_number": result.condition,
        "completeness": job.completeness,
        "nonlinear_lines": {name: np.flatnonzero(s.nonlinear) for name, s in spectra.items()},
        "singular_lines": [
            {"line": line, "frequency": result.frequencies[line], "cause": faults[line]}
            for line in sorted(faults)
        ],
        "warnings": result.notices,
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


def _contributions(paths: Uncertain, ranking: Ranking) -> Json:
    parts, ranks = _complex(paths), ranking.probability
    return {
        target: {
            path: {key: values[:, i, j] for key, values in parts.items()}
            | {"rank_probability": ranks[:, i, j].T}
            for j, path in enumerate(ranking.paths)
        }
        for i, target in enumerate(paths.labels)
    }


def _validation(check: Validation) -> Json:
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
    """Return the header and the rows: one for each line of each force, prediction and contribution."""
    return ("result", "channel", "path", "unit", "frequency (Hz)", *_NUMBERS), _rows(result)


def _rows(result: Analysis) -> Iterator[list[Value]]:
    for role, x, paths, columns in _exported(result):
        cells = [np.atleast_3d(np.broadcast_to(columns.get(key, np.nan), x.shape)) for key in _NUMBERS]
        for i, j in np.ndindex(len(x.labels), len(paths)):
            names = [role, x.labels[i], paths[j], unit_of(x.quantities[i], x.labels[i])]
            numbers = np.column_stack([result.frequencies, *(cell[:, i, j] for cell in cells)])
            yield from ([*names, *row] for row in numbers.tolist())


def _exported(result: Analysis) -> Iterator[tuple[str, Uncertain, Sequence[str], dict[str, Floats]]]:
    """Yield each result's role, value and paths, and the columns that it fills, shaped as its mean."""
    for role, s in ((f"{result.job.kind} force", result.forces), ("prediction", result.prediction)):
        if s:
            columns = dict(zip(_COMPLEX, _complex(s.value).values(), strict=True))
            for keys, interval in ((_MAGNITUDE, s.magnitude), (_PHASE, s.phase)):
                columns |= zip(keys, (interval.value, interval.low, interval.high), strict=True)
            if run := s.monte_carlo:
                columns |= zip(_SAMPLED, (run.magnitude.low, run.magnitude.high), strict=True)
            yield role, s.value, [""], columns | {"linear": np.where(s.nonlinear[:, None], 0.0, 1.0)}
    if (x := result.contributions) and (ranking := result.ranking):
        columns = dict(zip(_COMPLEX, _complex(x).values(), strict=True))
        columns |= {"magnitude": np.abs(x.mean), "phase (rad)": np.angle(x.mean)}
        yield "contribution", x, ranking.paths, columns | {"P(largest)": ranking.probability[..., 0]}
