"""Mean values against structures that are assembled directly, as finite elements are."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mnet import InputError, NoAnswerError, tpa
from tests.tpa.simulated import FREQUENCIES, assembled, close, dynamic_stiffness, normal, receptance

RNG = np.random.default_rng(0)
JOINT = ["c1", "c2"]
SOURCE, RECEIVER, OTHER, THIRD = (
    (names, dynamic_stiffness(RNG, len(names)))
    for names in (
        ["a1", "c1", "a2", "c2"],
        ["c2", "c1", "b1", "b2", "b3"],
        ["c1", "t", "c2"],
        ["c1", "b1", "e"],
    )
)


def frf(*parts):
    return receptance(*assembled(parts))


def running(*parts):
    """The response of the whole to a unit force inside the source."""
    y = frf(*parts).select(None, ["a1"])
    return tpa.exact(y.mean[..., 0], frequencies=FREQUENCIES, responses=y.responses, kind="displacement")


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("parts", [(SOURCE, RECEIVER), (SOURCE, RECEIVER, THIRD)])
def test_coupling(parts, method):
    first, *others = (frf(part) for part in parts)
    coupled, direct = tpa.couple(first.to("mobility"), *others, method=method), frf(*parts).to("mobility")
    close(coupled.select(direct.responses, direct.references).mean, direct.mean)


def test_dual_coupling_needs_no_square_matrices():
    coupled = tpa.couple(frf(SOURCE).select(JOINT, ["a1", *JOINT]), frf(RECEIVER).select(None, JOINT))
    close(coupled.select(["b2"], ["a1"]).mean, frf(SOURCE, RECEIVER).select(["b2"], ["a1"]).mean)


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_decoupling(method):
    rest = tpa.decouple(frf(SOURCE, RECEIVER), frf(SOURCE), interface=JOINT, method=method)
    close(rest.select(RECEIVER[0], RECEIVER[0]).mean, frf(RECEIVER).mean)


def test_decoupling_what_was_coupled_removes_its_uncertainty():
    noisy = frf(SOURCE).mean * (1 + 0.01 * normal(np.random.default_rng(1), 10, 3, 4, 4))
    source = tpa.from_hits(noisy, responses=SOURCE[0], references=SOURCE[0], kind="receptance")
    coupled = tpa.couple(source, frf(RECEIVER))
    assert tpa.decouple(coupled, source, interface=JOINT).u.max() < 1e-10 * coupled.u.max()


@pytest.mark.parametrize("indicators", [JOINT, ["b1", "c2", "b3", "c1"]])
def test_blocked_forces_belong_to_the_source_and_move_to_another_receiver(indicators):
    y = frf(SOURCE, RECEIVER).select(indicators, JOINT).to("accelerance")
    forces = tpa.identify_forces(y, running(SOURCE, RECEIVER))
    free = frf(SOURCE)  # the blocked force is the one that gives the free source its free motion
    close(
        forces.mean, np.linalg.solve(free.select(JOINT, JOINT).mean, free.select(JOINT, ["a1"]).mean)[..., 0]
    )
    predicted = tpa.predict(tpa.couple(free, frf(OTHER)).select(["t"]), forces)
    close(predicted.mean, running(SOURCE, OTHER).select(["t"]).mean)


def test_classical_tpa_finds_the_contact_forces():
    v, y = running(SOURCE, RECEIVER), frf(RECEIVER)
    forces = tpa.identify_forces(y.select(["b1", "b2", "c1"], ["c2", "c1"]), v)
    close(forces.mean, (RECEIVER[1] @ v.select(RECEIVER[0]).mean[..., None])[:, :2, 0])
    close(tpa.predict(y.select(["b3"]), forces).mean, v.select(["b3"]).mean)


@pytest.mark.parametrize("shape", [(6, 3), (3, 3), (3, 5)])
def test_solvers_against_numpy(shape):
    rng = np.random.default_rng(2)
    y, v = normal(rng, 1, *shape), normal(rng, 1, shape[0])
    s = np.linalg.svd(y[0], compute_uv=False)
    damped = np.linalg.lstsq(
        np.vstack([y[0], 0.1 * s[0] * np.eye(shape[1])]), np.r_[v[0], np.zeros(shape[1])]
    )
    close(tpa.identify_forces(y, v).mean[0], np.linalg.pinv(y[0]) @ v[0])
    close(tpa.identify_forces(y, v, rank=2).mean[0], np.linalg.pinv(y[0], rcond=0.999 * s[1] / s[0]) @ v[0])
    close(tpa.identify_forces(y, v, tikhonov=0.1 * s[0]).mean[0], damped[0])
    close(tpa.identify_forces(y, v, relative_tikhonov=0.1).mean[0], damped[0])
    close(tpa.condition_number(y), np.linalg.cond(y))
    assert ("cannot determine" in " ".join(tpa.identify_forces(y, v).warnings)) == (shape == (3, 5))
    assert "bias" in tpa.identify_forces(y, v, rank=2).warnings[0]


def test_completeness_is_one_only_for_the_whole_interface():
    sides = {"source": ["a1", "a2"], "receiver": ["b1", "b2", "b3"]}
    close(tpa.completeness(frf(SOURCE, RECEIVER), interface=JOINT, **sides), np.ones(3))
    y = frf(SOURCE, RECEIVER)
    direct = y.select(sides["receiver"], sides["source"]).mean[0].ravel()
    through = np.outer(y.select(sides["receiver"], ["c1"]).mean[0], y.select(["c1"], sides["source"]).mean[0])
    cosine = abs(np.vdot(direct, through)) / np.linalg.norm(direct) / np.linalg.norm(through)
    assert tpa.completeness(y, interface=["c1"], **sides)[0] == pytest.approx(cosine**2)  # equation (73)
    assert cosine**2 < 0.99


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tpa.couple(frf(SOURCE), frf(RECEIVER), interface=["c1"]), "c2 is in two parts"),
        (lambda: tpa.couple(frf(SOURCE), frf(THIRD), interface=JOINT), "c2, which no two parts share"),
        (lambda: tpa.couple(frf(SOURCE).select(["a1", "c1"]), frf(RECEIVER)), "part 1 lack c2"),
        (lambda: tpa.couple(frf(SOURCE).select(JOINT), frf(RECEIVER), method="primal"), "dual method"),
        (lambda: tpa.couple(frf(SOURCE), frf(RECEIVER).mean), "no names"),
    ],
)
def test_wrong_interfaces(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_the_virtual_point_of_a_rigid_body_has_its_inverse_mass_matrix():
    centre, inverse_mass = np.array([0.1, -0.2, 0.3]), np.diag(1 / np.array([2, 2, 2, 0.1, 0.2, 0.3]))
    places = {"1": (0.3, 0, 0), "2": (0, 0.2, 0.1), "3": (-0.1, 0, 0.5)}
    channels = {f"{node}{axis}": place for node, place in places.items() for axis in ("+X", "-Y", "+Z")}
    directions = np.array([(1, 0, 0), (0, -1, 0), (0, 0, 1)] * 2 + [(1, 0, 0), (0, -0.6, 0.8), (0, 0, 1)])

    def reading(motion):
        """By turning the body through a small finite angle, which needs no cross product."""
        arms = np.array([*channels.values()]) - centre
        moved = Rotation.from_rotvec(1e-7 * motion[3:]).apply(arms) - arms + 1e-7 * motion[:3]
        return (moved * directions).sum(axis=1) / 1e-7

    shapes = np.array([reading(motion) for motion in np.eye(6)]).T
    y = tpa.exact([shapes @ inverse_mass @ shapes.T], responses=[*channels], references=[*channels])
    point = tpa.VirtualPoint("v", centre, sensors=channels, impacts=channels, directions={"3-Y": (0, -3, 4)})
    result = tpa.to_virtual_point(y, point)
    close(result.mean[0], inverse_mass, 1e-6)
    assert (result.responses[-1], result.references[0], result.warnings) == ("v+RZ", "v+X", ())
    flexible = tpa.exact(normal(np.random.default_rng(0), 9, 9), responses=[*channels])
    assert "rigid body" in tpa.to_virtual_point(flexible, point).warnings[0]
    in_a_row = {name: (i // 3, 0, 0) for i, name in enumerate(channels)}
    with pytest.raises(NoAnswerError, match="cannot tell"):
        tpa.to_virtual_point(y, tpa.VirtualPoint("v", centre, sensors=in_a_row))
