"""Every derivative against central differences, and the covariances against the paper's explicit form."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from mnet import tpa
from tests.tpa import explicit
from tests.tpa.simulated import close, normal, scattered

SHAPES = [(4, 4), (7, 3), (3, 5), (1, 1), (3, 1), (1, 3)]
POINT = tpa.VirtualPoint(
    "v", (0, 0, 0), sensors={"1+Z": (1, 0, 0), "2+Z": (-1, 0, 0), "3+Z": (0.3, 0, 0)},
    impacts={"1+Z": (0.5, 0, 0), "2+Z": (-2, 0, 0)}, dofs=("Z", "RY"),
)  # fmt: skip


def by_differences(chain, repeats, labels):
    """J Σ Jᵀ, by moving the mean along each repeat's deviation in each reference, one at a time."""
    means = [values.mean(axis=0) for values in repeats]

    def value(which, step):
        moved = [mean + step if index == which else mean for index, mean in enumerate(means)]
        result = chain(*(tpa.exact(mean, **own) for mean, own in zip(moved, labels, strict=True))).mean
        return np.ascontiguousarray(result).reshape(len(result), -1).view(float)

    total = 0
    for which, values in enumerate(repeats):
        masks = np.eye(values.shape[3]) if values.ndim == 4 else [1]
        for step in (1e-4 * (repeat - means[which]) * mask for repeat in values for mask in masks):
            slope = (value(which, step) - value(which, -step)) / 2e-4
            total = total + slope[:, :, None] * slope[:, None] / (len(values) - 1)
    return total


def check(chain, *shapes, labels=None):
    rng = np.random.default_rng(1)
    repeats = [scattered(rng, normal(rng, 2, *shape), count=3) for shape in shapes]
    labels = labels or [{}] * len(shapes)
    build = {3: tpa.from_repeats, 4: tpa.from_hits}
    result = chain(*(build[values.ndim](values, **own) for values, own in zip(repeats, labels, strict=True)))
    close(result.covariance(), by_differences(chain, repeats, labels), 1e-6)


def square(*names, **more):
    return {"responses": names, "references": names, **more}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("options", [{}, {"tikhonov": 0.8}, {"tikhonov": [0.0, 2.0]}, {"rank": 1}])
def test_identification(shape, options):
    check(lambda y, v: tpa.identify_forces(y, v, **options), shape, shape[:1])


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_truncation_that_differs_by_line(shape):
    check(lambda y, v: tpa.identify_forces(y, v, rank=[2, 3]), shape, shape[:1])


@pytest.mark.parametrize("forward", [tpa.predict, tpa.contributions])
def test_forward_step_with_shared_hits(forward):
    check(lambda y, v: forward(y[:, 4:], tpa.identify_forces(y[:, :4], v)), (6, 3), (4,))


def test_reciprocal_converted_and_grouped():
    axis = {"frequencies": [0.1, 0.3]}
    labels = [{"responses": list("abc"), "references": ["t", "u"], "kind": "mobility", **axis}, axis]
    groups = {"ab": ["a", "b"]}
    check(
        lambda h, f: tpa.contributions(h.reciprocal().to("accelerance"), f, groups=groups),
        (3, 2),
        (3,),
        labels=labels,
    )


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_coupling_and_decoupling(method):
    labels = [square("a", "c", "d"), square("d", "c", "b")]
    check(lambda a, b: tpa.couple(a, b, method=method), (3, 3), (3, 3), labels=labels)
    check(lambda a, b: tpa.decouple(a, b, interface=["c", "d"], method=method), (3, 3), (3, 3), labels=labels)


def test_component_based_chain_that_uses_one_measurement_twice():
    def chain(source, receiver, v):
        assembly = tpa.couple(source, receiver)
        return tpa.predict(assembly.select(["b"]), tpa.identify_forces(source, v))

    labels = [
        square("c", "d"),
        {"responses": ["c", "b", "d"], "references": ["d", "c"]},
        {"responses": ["d", "c"]},
    ]
    check(chain, (2, 2), (3, 2), (2,), labels=labels)


def test_virtual_point():
    labels = [{"responses": ["1+Z", "x", "2-Z", "3+Z"], "references": ["y", "2+Z", "1-Z"]}]
    check(lambda y: tpa.to_virtual_point(y, POINT), (4, 3), labels=labels)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("correlated", [False, True])
def test_equals_the_papers_explicit_jacobians(shape, correlated):
    rng, (rows, columns) = np.random.default_rng(2), shape
    hits, windows = (
        scattered(rng, normal(rng, 3, rows + 2, columns)),
        scattered(rng, normal(rng, 3, rows), 20),
    )
    frf = tpa.from_hits(hits, correlated=correlated)
    f = tpa.identify_forces(frf[:, :rows], tpa.from_repeats(windows))
    p = tpa.predict(frf[:, rows:], f)
    for line in range(3):
        y, h = hits[:, line, :rows], hits[:, line, rows:]
        expected = explicit.blocked_force_tpa(y, h, windows[:, line], not correlated)
        for actual, value in zip((f.mean, f.covariance(), p.mean, p.covariance()), expected, strict=True):
            close(actual[line], value)


def test_dual_coupling_equals_equation_47():
    rng = np.random.default_rng(3)
    a, b = scattered(rng, normal(rng, 1, 2, 2)), scattered(rng, normal(rng, 1, 2, 2))
    whole = np.array([block_diag(x[0], y[0]) for x, y in zip(a, b, strict=True)])
    mean, jacobian = explicit.dual(whole.mean(axis=0), np.array([[0.0, 1, -1, 0]]))
    sigma = (jacobian @ explicit.covariance(whole, whole) @ jacobian.T).reshape(4, 4, 2, 4, 4, 2)
    kept = [0, 1, 3]
    sigma = sigma[np.ix_(kept, kept, [0, 1], kept, kept, [0, 1])].transpose(1, 0, 2, 4, 3, 5).reshape(18, 18)
    coupled = tpa.couple(tpa.from_hits(a, **square("a", "c")), tpa.from_hits(b, **square("c", "b")))
    close(coupled.mean[0], mean[np.ix_(kept, kept)])
    close(coupled.covariance()[0], sigma)
