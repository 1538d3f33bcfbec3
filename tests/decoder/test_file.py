import json
import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from safetensors.numpy import save_file

import nasion
from nasion import InputError, Study
from nasion.simulate.studies import simulate, study_keys
from tests.decoder.fuzz import forged, parts
from tests.support import simulated_study

VERSION_1 = Path(__file__).parent / "version1"


@pytest.fixture(scope="module")
def decoder():
    return nasion.train(simulated_study("motor", keys={"channels": ["C3", "C4", "CP3-CP4"]}, strength=2), "tangent")


@pytest.mark.parametrize("name", pd.read_csv(VERSION_1 / "expected.csv")["decoder"].unique())
@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
def test_files_of_version_1_open_and_decide_as_they_did(name, tmp_path):
    """These files are never made again: users have such files. The three largest are kept compressed."""
    (kept,) = VERSION_1.glob(f"{name}.nasion*")
    (tmp_path / name).write_bytes(lzma.decompress(kept.read_bytes()) if kept.suffix == ".xz" else kept.read_bytes())
    found = nasion.load(tmp_path / name).predict(VERSION_1 / "simulated.npz", events=[1], unit="uV")
    expected = pd.read_csv(VERSION_1 / "expected.csv").query("decoder == @name").dropna(axis=1)
    assert found["predicted"].tolist() == expected["predicted"].tolist()
    assert_allclose(found.iloc[:, 2:], expected[found.columns[2:]], atol=1e-4)


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: b"", "truncated"),
        (lambda content: content[:100], "truncated"),
        (lambda content: content[:-1], "truncated"),
        (lambda content: flipped(content, len(content) - 5), "altered"),
        (lambda content: content.replace(b"C3", b"F3"), "altered"),
        (lambda content: content + b"more", "altered"),
        (lambda content: content.replace(b'format_version\\": 2', b'format_version\\": 9'), "version 9, newer"),
        (lambda content: pickle.dumps({"weights": [1.0] * 99}), "not a nasion decoder"),
    ],
)
def test_a_bad_file_is_refused_by_cause(decoder, tmp_path, change, cause):
    decoder.save(path := tmp_path / "me.nasion")
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=f"me.nasion: .*{cause}"):
        nasion.load(path)


def test_every_altered_byte_is_noticed(decoder, tmp_path):
    decoder.save(path := tmp_path / "me.nasion")
    content = path.read_bytes()
    for place in range(0, len(content), 13):
        path.write_bytes(flipped(content, place))
        with pytest.raises(InputError):
            nasion.load(path)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("motor-csp", lambda header, arrays: arrays.update(shape=np.array([3, 10**10])), "not for windows of"),
        ("motor-csp", lambda header, arrays: header["window_stage"].update(context=1e8), "context"),
        ("motor-csp", lambda header, arrays: header["window_stage"].update(window=[0, 1e4], step=1e-3), "steps"),
        ("motor-csp", lambda header, arrays: arrays.pop("state.bias"), "do not fit CSP"),
        ("motor-eegnet", lambda header, arrays: header["method"]["options"].update(filters=10**6), "other shapes"),
        ("erp-auto", lambda header, arrays: header["method"]["options"].update(rate=100), "no array is for"),
        ("ssvep-m-cnn", lambda header, arrays: arrays.update({"state.n_fft": np.array(10**10)}), "n_fft"),
    ],
)
def test_sizes_that_do_not_fit_are_refused_despite_a_right_checksum(name, change, cause, tmp_path):
    header, arrays = parts((VERSION_1 / f"{name}.nasion").read_bytes())
    change(header, arrays)
    (tmp_path / "me.nasion").write_bytes(forged(header, arrays))
    with pytest.raises(InputError, match=f"me.nasion: .*{cause}"):
        nasion.load(tmp_path / "me.nasion")


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_every_forgery_gives_a_result_or_an_input_error():
    command = [sys.executable, "-m", "tests.decoder.fuzz", "0", "250"]
    done = subprocess.run(command, cwd=VERSION_1.parents[2], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_another_safetensors_file_is_foreign(tmp_path):
    save_file({"weights": np.zeros(3)}, tmp_path / "other.safetensors")
    with pytest.raises(InputError, match="not a nasion decoder"):
        nasion.load(tmp_path / "other.safetensors")


def test_inspect_describes_a_decoder(decoder, tmp_path, cli):
    decoder.save(tmp_path / "me")
    facts = json.loads(cli("inspect", tmp_path / "me", "--json")[1])
    assert facts["channels"] == decoder.channels == ["C3", "C4", "CP3", "CP4"]
    assert facts["training"]["n_windows"] == 48 and "tangent (motor)" in cli("inspect", tmp_path / "me")[1]


def test_predict_matches_channels_by_name_and_converts_the_rate(decoder):
    raw = simulate("motor", 1, 3, strength=2)
    other = raw.copy().resample(500, verbose="error").reorder_channels(raw.ch_names[::-1])
    assert_allclose(decoder.predict(other)["p_left"], decoder.predict(raw)["p_left"], atol=0.05)
    assert (decoder.predict(raw)["predicted"] == raw.annotations.description).mean() > 0.8
    with pytest.raises(InputError, match="no EEG channel CP4"):
        decoder.predict(raw.drop_channels("CP4"))


def test_adapting_to_a_new_person_with_other_codes_and_another_rate(decoder, tmp_path):
    def person(run):
        raw = simulate("motor", 5, run, sfreq=200, strength=2, n_trials=16)
        raw.annotations.rename({"left": "1", "right": "2"})
        return raw.apply_function(lambda x: 3 * x, picks=["C3"])

    keys = study_keys("motor") | {"classes": {"right": 2, "left": 1}}
    nasion.train(Study(person(1), **keys), start_from=decoder).save(tmp_path / "adapted")
    adapted, new = nasion.load(tmp_path / "adapted"), person(2)
    truth = np.where(new.annotations.description == "1", "left", "right")
    assert (adapted.sfreq, adapted.classes) == (200, ["left", "right"])
    assert (adapted.predict(new)["predicted"] == truth).mean() > max(
        0.8, (decoder.predict(new, events=[1, 2])["predicted"] == truth).mean()
    )
    with pytest.raises(InputError, match="decoder's names"):
        nasion.train(Study(person(1), **keys | {"classes": {"a": 1, "b": 2}}), start_from=decoder)
    with pytest.raises(InputError, match="no EEG channel C4"):
        nasion.train(Study(person(1).drop_channels("C4"), **keys), start_from=decoder)


def test_training_on_several_subjects_is_said():
    with pytest.warns(nasion.NasionWarning, match="all 2 subjects"):
        nasion.train(simulated_study("motor", 2, 1), "csp")


def test_a_decoder_of_whole_files_slides_by_itself():
    recordings = [
        {"data": simulate("attention", 1, run, n_trials=2), "label": name}
        for run, name in enumerate(["rest", "attentive"])
    ]
    decoder = nasion.train(Study(recordings, **study_keys("attention"), reject=False), "bandpower-lda")
    assert decoder.predict(recordings[0]["data"])["onset"].tolist() == list(range(37))
