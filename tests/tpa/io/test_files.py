"""Measurements from files of every format: aligned by name, in SI units, and from time records."""

import h5py
import numpy as np
import pytest
from scipy import io, signal

from mnet import InputError, tpa
from mnet.signals.spectra import hit_frfs, windowed_spectra
from mnet.tpa.io import Files, Layout, load_frf, load_responses
from tests.tpa.io.universal import function
from tests.tpa.simulated import close, normal

HITS = normal(np.random.default_rng(0), 3, 6, 2, 2)
LABELS = {"frequencies": np.arange(6.0), "responses": ["1+Z", "10+X"], "references": ["3+Z", "4+Y"]}
EXPECTED = tpa.from_hits(HITS)


def written(path, *functions):
    path.write_bytes(b"".join(functions))
    return path


def same(frf, expected=EXPECTED):
    close(frf.mean, expected.mean)
    close(frf.covariance(), expected.covariance())


def matlab_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, np.ndarray):
                file[name] = (
                    np.rec.fromarrays([value.T.real, value.T.imag], names="real,imag")
                    if name == "hits"
                    else value
                )
            else:
                file[name] = np.array(
                    [[*map(ord, row.ljust(12))] for row in np.atleast_1d(value)], np.uint16
                ).T
                file[name].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    "save",
    [
        lambda path, variables: np.savez(path, **variables),
        lambda path, variables: io.savemat(path, variables, appendmat=False),
        lambda path, own: io.savemat(
            path, own | {"responses": np.array(own["responses"], object)}, appendmat=False
        ),
        lambda path, own: io.savemat(path, own | {"notes": {"a": 1}}, appendmat=False, do_compression=True),
        matlab_73,
    ],
)
def test_array_files(tmp_path, save):
    save(tmp_path / "a.npz", {"hits": HITS, "kind": "mobility", **LABELS})
    frf = load_frf(Files([tmp_path / "a.npz"]))
    same(frf)
    assert (frf.responses, frf.quantities) == (("1+Z", "10+X"), ("velocity",) * 2)


def test_a_variable_of_another_name_and_order(tmp_path):
    np.savez(tmp_path / "a.npz", H=HITS.transpose(2, 3, 1, 0) * 1000, f=np.arange(6))
    axes = ["response", "reference", "line", "hit"]
    layout = Layout(variable="H", axes=axes, responses=["a", "b"], references=["c", "d"])
    same(load_frf(Files([(tmp_path / "a.npz", layout)], unit="mm/N", band=(2, 4))), EXPECTED[2:5])


def test_a_stated_covariance_takes_the_files_unit_signs_and_band(tmp_path):
    stored = tpa.from_hits(HITS * np.c_[[-1000, 1000]])
    labels = LABELS | {"responses": ["1-Z", "10+X"]}
    np.savez(tmp_path / "a.npz", frf=stored.mean, covariance=stored.covariance(), unit="mm/N", **labels)
    same(load_frf(Files([tmp_path / "a.npz"], band=(1, 3))), EXPECTED[1:4])


def test_pickles_are_never_loaded(tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    np.savez(tmp_path / "a.npz", hits=np.array([Touch()]))
    with pytest.raises(InputError, match="pickled"):
        load_frf(Files([tmp_path / "a.npz"]))
    assert not (tmp_path / "touched").exists()


def test_channels_align_whatever_their_order_sign_and_unit(tmp_path):
    def hit(k, order, names, factor=1, **labels):
        pairs = ((i, j) for j in order for i in order)
        sign = [-1 if "-" in name else 1 for name in names]
        functions = (
            function(HITS[k, :, i, j] * sign[i] * sign[2 + j] / factor, names[i], names[2 + j], **labels)
            for i, j in pairs
        )
        return written(tmp_path / f"{k}.uff", *functions, function(np.ones(6), kind=6))

    paths = [
        hit(0, (0, 1), ("1-Z", "10+X", "3+Z", "4+Y")),
        hit(1, (1, 0), ("1+Z", "10-X", "3-Z", "4+Y"), binary=">"),
        hit(2, (0, 1), ("1+Z", "10+X", "3+Z", "4-Y"), 9.80665, unit="g/N"),
    ]
    same(load_frf(Files(paths)))
    renamed = load_frf(Files(paths, rename={"1-Z": "foot+X", "4": "mount"}))
    assert (renamed.responses, renamed.references) == (("foot+X", "10+X"), ("3+Z", "mount+Y"))
    same(renamed, tpa.from_hits(HITS * np.c_[[-1, 1]]))
    same(load_frf(Files(paths, ignore=["1+Z", "4+Y"])), EXPECTED[:, 1, 0])


def test_references_may_differ_in_their_numbers_of_hits(tmp_path):
    hits = [
        function(HITS[k, :, 0, j], "1+Z", f"{j + 3}+Z")
        for j, count in enumerate((3, 2))
        for k in range(count)
    ]
    frf = load_frf(Files([written(tmp_path / "a.uff", *hits)]), of="mean")
    same(frf[:, :, 0], tpa.from_hits(HITS[:, :, :1, :1], of="mean"))
    same(frf[:, :, 1], tpa.from_hits(HITS[:2, :, :1, 1:], of="mean"))


@pytest.mark.parametrize(
    ("second", "options", "words"),
    [
        ({"step": 2}, {}, r"steps of 1 Hz in .*dataset 1.*, but .*steps of 2 Hz in .*dataset 2"),
        ({"quantity": "velocity"}, {}, "1.Z is acceleration in .* but velocity"),
        (
            {"response": "2+Z", "reference": "4+Z"},
            {},
            "1.Z has 1 repeats for the reference 3.Z, but 2.Z has 0",
        ),
        ({"entity": "body"}, {}, "two channels, on engine and on body"),
        ({}, {"unit": {"7+Z": "g/N"}}, "unit: unknown channel '7.Z'"),
        ({}, {"ignore": ["1+X"]}, "ignore: unknown channel '1.X'"),
        ({}, {"rename": {"7": "8"}}, "rename: unknown channel '7'"),
        ({"reference": "4+Z"}, {"rename": {"4": "3"}}, "two channels one name"),
        ({}, {"band": (10, 20)}, "no line lies in the band"),
    ],
)
def test_channels_that_do_not_fit(tmp_path, second, options, words):
    first = {"response": "1+Z", "reference": "3+Z", "entity": "engine"}
    path = written(tmp_path / "a.uff", *(function(HITS[0, :, 0, 0], **first | own) for own in ({}, second)))
    with pytest.raises(InputError, match=words):
        load_frf(Files([path], **options))


RATE, FILTER = 1000, signal.iirpeak(100, 5, fs=1000)


def pulses(*starts):
    return sum(np.roll(np.r_[1.0, 0.5, np.zeros(498)], start) for start in starts)


def test_an_frf_for_each_hit_equals_the_filters_response(tmp_path):
    time = {"kind": 1, "step": 1 / RATE}
    records = []
    for force in (pulses(3), 2 * pulses(9)):
        records.append(function(force, "1-Z", quantity="force", unit="kN", **time))
        records.append(function(signal.lfilter(*FILTER, force), "1+Z", quantity=None, **time))
    frf = load_frf(Files([written(tmp_path / "a.uff", *records)], unit="g"))
    close(frf.mean[:, 0, 0], -9.80665e-3 * signal.freqz(*FILTER, frf.frequencies, fs=RATE)[1])
    assert (frf.references, frf.frequencies[1]) == (("1+Z",), pytest.approx(2))


def test_bad_hits_are_named():
    forces = np.array([pulses(3), pulses(3, 40), pulses(450)])
    assert hit_frfs(forces, signal.lfilter(*FILTER, forces), RATE).warnings == (
        "The force strikes more than once in hit 2.",
        "The response has not died away by the end of the record in hit 3.",
    )


def test_a_bad_hit_keeps_its_code_and_gains_its_file(tmp_path):
    forces = np.array([pulses(3), pulses(3) + 0.5 * pulses(40)])
    records = np.stack([forces, signal.lfilter(*FILTER, forces)], axis=-1)
    labels = {"responses": ["force", "1+Z"], "unit": ["N", "g"]}
    np.savez(tmp_path / "a.npz", records=records, rate=RATE, **labels)
    few, double = load_frf(Files([tmp_path / "a.npz"])).notices
    assert (few.code, double.code) == ("low-coverage", "double-hit")
    assert double.endswith("a.npz (records): The force strikes more than once in hit 2.")


def test_five_real_hits(shared):
    """The scatter of these hits was found independently to be a median 3.4 % from 50 to 4000 Hz."""
    layout = Layout(axes=["channel", "sample"], responses=["time", "force", "1+Z"], references=["1+Z"])
    paths = [(path, layout) for path in sorted((shared / "data" / "hammer").glob("*.npy"))]
    frf = load_frf(Files(paths, kind="accelerance", band=(50, 4000)))
    spectra = np.fft.rfft([np.load(path)[1:] for path, _ in paths])[..., 50:4001]
    close(frf.mean[:, 0, 0], (spectra[:, 1] / spectra[:, 0]).mean(axis=0))
    assert np.median(frf.u / abs(frf.mean)) == pytest.approx(0.034, abs=0.001)


def test_windows_keep_amplitude_and_relative_phase(tmp_path):
    angle = 2 * np.pi * 50 * np.arange(2000) / RATE  # each window starts half a cycle on from the last
    samples = np.c_[2 * np.cos(angle + 1), 3 * np.cos(angle + 1.4)]
    np.savez(tmp_path / "a.npz", samples=samples, rate=RATE, responses=["a", "b"], kind="velocity")
    files, lines = Files([tmp_path / "a.npz"]), np.arange(40, 61, 10.0)
    v = load_responses(files, frequencies=lines, phase_reference="a")
    close(v.mean[1], [2, 3 * np.exp(0.4j)])
    assert v.u.max() < 1e-10
    with pytest.raises(InputError, match="phase_reference"):
        load_responses(files, frequencies=lines)
    with pytest.raises(InputError, match="frequency axes differ"):
        load_responses(files, frequencies=np.arange(1, 9) * 7.0, phase_reference="a")


def test_overlapping_windows_count_for_fewer():
    """Against the scatter, from line to line, of the mean power of white noise."""
    noise = np.random.default_rng(0).standard_normal((60_000, 1))
    windows = windowed_spectra(noise, RATE, 8000, phase_reference=0, overlap=0.75)
    power = (abs(windows.values[:, 5:-5]) ** 2).mean(axis=0)
    assert windows.effective_repeats == pytest.approx(power.mean() ** 2 / power.var(), rel=0.08)
    assert windows.effective_repeats < 0.6 * len(windows.values)


def test_spectra_without_a_common_phase_are_warned_of(tmp_path):
    repeats = HITS[0, ..., 0] * np.exp(2j * np.pi * np.random.default_rng(0).uniform(size=(30, 6, 1)))
    np.savez(tmp_path / "a.npz", repeats=repeats, kind="velocity", **LABELS | {"references": ""})
    assert "phase_reference" in load_responses(Files([tmp_path / "a.npz"])).warnings[0]
    v = load_responses(Files([tmp_path / "a.npz"]), phase_reference="1+Z")
    close(abs(v.mean), abs(HITS[0, ..., 0]))
    assert v.warnings == ()


def test_a_second_source_is_warned_of(tmp_path):
    first, second = normal(np.random.default_rng(0), 2, 400, 50)
    repeats = np.stack([first, 2j * first, first + second], axis=-1)
    np.savez(tmp_path / "a.npz", repeats=repeats, kind="velocity", f=np.arange(50), responses=["a", "b", "c"])
    (warning,) = load_responses(Files([tmp_path / "a.npz"]), phase_reference="a").notices
    assert "50 % of the power at c is coherent with a" in warning
    assert warning.code == "low-coherence"
