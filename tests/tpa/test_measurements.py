"""Covariances from repeats against NumPy's own estimate, and the labels that arrays carry."""

import copy
import pickle

import numpy as np
import pytest

from mnet import InputError, tpa
from tests.tpa.simulated import close, normal, scattered


def sample_covariance(repeats):
    return np.cov(np.ascontiguousarray(repeats).reshape(len(repeats), -1).view(float), rowvar=False)


@pytest.fixture
def hits():
    rng = np.random.default_rng(0)
    return scattered(rng, normal(rng, 4, 3, 2), count=12)


@pytest.mark.parametrize(("of", "divisor"), [("samples", 1), ("mean", 12)])
def test_covariance_of_repeats(hits, of, divisor):
    v = tpa.from_repeats(hits[..., 0], of=of)
    close(v.mean, hits[..., 0].mean(axis=0))
    close(v.covariance(), [sample_covariance(hits[:, line, :, 0]) / divisor for line in range(4)])
    close(v.u**2, hits[..., 0].var(axis=0, ddof=1) / divisor)


def test_references_are_independent_unless_told_otherwise(hits):
    whole, reference = sample_covariance(hits[:, 1]), np.arange(12) // 2 % 2
    close(tpa.from_hits(hits, correlated=True).covariance()[1], whole)
    close(tpa.from_hits(hits).covariance()[1], whole * (reference[:, None] == reference))


def test_slices_keep_their_correlation_and_other_measurements_have_none(hits):
    frf = tpa.from_hits(hits)
    close(frf[:, :1].covariance(frf[:, 1:]), frf.covariance()[:, :4, 4:])
    close(frf[[3, 1], ::-1].u, frf.u[[3, 1], ::-1])
    assert not frf.covariance(tpa.from_hits(hits)).any()
    for twin in (copy.deepcopy(frf), pickle.loads(pickle.dumps(frf))):
        close(frf.covariance(twin), frf.covariance())


@pytest.mark.parametrize("stored", [np.asfortranarray, np.complex64, np.real, np.ndarray.tolist])
def test_any_storage_gives_the_same_and_is_not_kept(hits, stored):
    given = stored(hits)
    expected = tpa.from_hits(np.array(given, dtype=complex, order="C")).covariance()
    frf = tpa.from_hits(given)
    given[0] = given[1]
    close(frf.covariance(), expected)


def test_a_stated_covariance_propagates_like_its_repeats(hits):
    frf, v = tpa.from_hits(hits), tpa.from_repeats(hits[..., 0] + hits[..., 1])
    stated = (tpa.from_covariance(x.mean, x.covariance()) for x in (frf, v))
    close(tpa.identify_forces(*stated).covariance(), tpa.identify_forces(frf, v).covariance())


def test_a_stated_covariance_keeps_variances_of_very_different_size():
    u = np.array([1e3, 1e3, 1e-9, 1e-9])
    stated = (0.5 + 0.5 * np.eye(4)) * np.outer(u, u)
    np.testing.assert_allclose(tpa.from_covariance([[1, 1]], stated).covariance()[0], stated, rtol=1e-12)


def test_negative_directions_are_turned(hits):
    signed = tpa.from_hits(hits, responses=["1-Z", "2+X", "3:ry-"], references=["4-X", "5X"])
    turned = tpa.from_hits(hits * np.outer([-1, 1, -1], [-1, 1]))
    assert (signed.responses, signed.references) == (("1+Z", "2+X", "3+RY"), ("4+X", "5+X"))
    close(signed.mean, turned.mean)
    close(signed.covariance(), turned.covariance())


def test_kinds_convert_by_powers_of_i_omega(hits):
    hz, kinds = np.array([0, 1.0, 2, 3]), ["receptance", "mobility", "pressure"]
    frf = tpa.from_hits(hits, frequencies=hz, kind=kinds)
    converted, factors = frf.to("accelerance"), (2j * np.pi * hz[1:, None, None]) ** np.c_[[2, 1, 0]]
    close(converted.mean[1:], frf.mean[1:] * factors)
    close(converted.u[1:], frf.u[1:] * abs(factors))
    assert converted.quantities == ("acceleration", "acceleration", "pressure")
    assert converted.faults == {0: "no motion converts at 0 Hz"}


def test_few_repeats_are_warned_of(hits):
    assert "1.42 times as wide" in tpa.from_hits(hits[:5]).warnings[0]  # t₄ = 2.776 over 1.960
    assert tpa.from_hits(hits).warnings == ()


def test_different_axes_are_both_shown(hits):
    frf = tpa.from_hits(hits, frequencies=[0, 1, 2, 3])
    with pytest.raises(
        InputError, match=r"0 to 3 Hz in steps of 1 Hz in the FRF, but .* 0 to 6 Hz in steps of 2"
    ):
        tpa.identify_forces(frf, tpa.from_repeats(hits[..., 0], frequencies=[0, 2, 4, 6]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda h: tpa.from_hits(h[0]), r"\(hit, line, response, reference\)"),
        (lambda h: tpa.from_hits(h[:1]), "one repeat"),
        (lambda h: tpa.from_hits(h, of="means"), "'samples' or 'mean'"),
        (lambda h: tpa.from_hits([[1], [1, 2]]), "not one array"),
        (lambda h: tpa.from_hits(h, references=["1+Z", "1-Z"]), "more than once"),
        (lambda h: tpa.from_hits(h, responses=["a"]), "1 names are given for 3"),
        (lambda h: tpa.from_hits(h, kind="inertia"), "accelerance"),
        (lambda h: tpa.from_hits(h, frequencies=[1, 2]), "4 lines"),
        (lambda h: tpa.from_covariance([[1]], [[1, 2], [2, 1]]), "semi-definite"),
        (lambda h: tpa.from_covariance([[1]], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda h: tpa.from_covariance([[1]], [[1]]), r"\(1, 2, 2\)"),
        (lambda h: tpa.identify_forces(h[0], h[0, :, :2, 0]), "2 operational responses, but 3"),
        (lambda h: tpa.identify_forces(h[0], h[0, :3, :, 0]), "4 lines in the FRF, but 3"),
        (lambda h: tpa.identify_forces(h[0], h[0, ..., 0], rank=3), "from 1 to 2"),
        (lambda h: tpa.identify_forces(h[0], h[0, ..., 0], rank=1, tikhonov=1), "more than one"),
        (lambda h: tpa.identify_forces(h[0], h[0, ..., 0], tikhonov=-1), "not negative"),
        (lambda h: tpa.identify_forces(h[0], h[0, ..., 0], tikhonov="gcv"), "one number"),
        (lambda h: tpa.predict(h[0], h[0, ..., 0]), "2 references, but there are 3"),
        (lambda h: tpa.monte_carlo(tpa.from_hits(h), 10**7), "too many"),
        (lambda h: tpa.magnitude(tpa.from_hits(h), probability=95), "0.95"),
        (lambda h: tpa.rank_paths(np.ones((100, 1, 2000))), "Group the paths"),
        (lambda h: tpa.exact(np.ones((100, 100, 100))).covariance(), "GB"),
    ],
)
def test_bad_input(hits, call, words):
    with pytest.raises(InputError, match=words):
        call(hits)
