"""The limits on a study's recordings, and a recording that is given twice."""

import json
import shutil

import pytest
import soundfile

import mnet
from mnet.errors import InputError
from mnet.io.audio import recording_peaks
from mnet.study.io import recordings
from tests.signals.tap.simulate import noisy, ringing


def study(folder, specimens, names):
    bars = "".join(
        f'[[specimens]]\nname = "bar{i}"\nmaterial = "steel"\nmass = "23.4 g"\nlength = "100 mm"\n'
        f'width = "20 mm"\nthickness = "1.5 mm"\nrecordings = {json.dumps(names)}\n'
        for i in range(specimens)
    )
    (folder / "study.toml").write_text(f"format = 1\n[materials.steel]\n{bars}", encoding="utf-8")
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("specimens", "each", "message"),
    [(1, 1000, r"bar0\]\.recordings: there are 1000 .* limit is 200"), (11, 200, "2200 .* limit is 2000")],
)
def test_too_many_are_refused_before_any_is_opened(tmp_path, specimens, each, message):
    with pytest.raises(InputError, match=message):
        mnet.load_study(study(tmp_path, specimens, [f"{i}.wav" for i in range(each)]))


def test_too_much_in_all_is_refused_before_any_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(recordings, "MOST_BYTES", 1_000_000)
    (tmp_path / "a.wav").write_bytes(bytes(600_000))
    with pytest.raises(InputError, match=r"1\.2 MB in all, and the limit is 1 MB"):
        mnet.load_study(study(tmp_path, 2, ["a.wav"]))


def test_a_copy_does_not_shrink_the_uncertainty(tmp_path):
    soundfile.write(tmp_path / "a.wav", noisy(ringing([(1000.0, 2e-3, 0.5)], rate=8000), 50), 8000)
    shutil.copy(tmp_path / "a.wav", tmp_path / "b.wav")
    (once,), _ = recording_peaks(tmp_path / "a.wav", clock_tolerance=0)
    (twice,), (warning,) = recording_peaks(tmp_path / "a.wav", tmp_path / "b.wav", clock_tolerance=0)
    assert (twice.value, twice.u) == (once.value, once.u)
    assert (warning.code, warning[:6]) == ("repeated-recording", "b.wav:")
