"""What `init` drafts for a folder."""

import tomllib
from collections import Counter

import numpy as np
import pytest

import nasion
from nasion.io.events import Event
from nasion.study.drafting.classes import class_lines, coinciding
from nasion.study.drafting.draft import draft_study, still_missing
from nasion.study.drafting.patterns import find_patterns
from nasion.study.sources import find_files
from nasion.study.summary import check_recordings, open_study, summarize_recording
from tests.io.containers import bci2000_list, noise, write, write_bci2000

DATED = "OpenBCI-RAW-2024-01-01_10-0{}-00.txt"
MATRIX = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"


def touch(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


@pytest.mark.parametrize(
    ("names", "labelled", "pattern"),
    [
        (
            [f"{side}/{DATED.format(n)}" for n, side in enumerate(["left", "left", "right"])],
            True,
            "{label}/OpenBCI-RAW-*.txt",
        ),
        (["apple/1.csv", "apple/2.csv", "pear/1.csv"], True, "{label}/{run}.csv"),
        (["left/ann.csv", "left/bo.csv", "right/ann.csv"], True, "{label}/{subject}.csv"),
        (["ann/left.csv", "ann/right.csv", "bo/left.csv"], True, "{subject}/{label}.csv"),
        (["ann/rest/a 1.csv", "ann/math/take-two.csv", "bo/rest/x.csv"], True, "{subject}/{label}/{run}.csv"),
        (["left_hand/t1.csv", "rest/t1.csv", "rest/t2.csv"], True, "{label}/t*.csv"),
        (["left/day 1/a.csv", "right/a.csv"], True, "{label}/**/*.csv"),
        (["left1.csv", "left2.csv", "right1.csv"], True, "{label}{run}.csv"),
        (["01_rest.csv", "01_task.csv", "02_rest.csv"], True, "{subject}_{label}.csv"),
        (["left/run1.csv", "right/run1.csv"], False, "*/run1.csv"),
        (["P01_run1.csv", "pilot_run1.csv", "pilot_run2.csv"], False, "{subject}_{run}.csv"),
        (["subject_ann_1.csv", "subject_bo_1.csv", "subject_bo_2.csv"], False, "subject_{subject}_{run}.csv"),
        (["sub-1_task-rest_eeg.edf", "sub-b_task-sums_eeg.edf"], True, "sub-{subject}_task-{label}_eeg.edf"),
        (
            [f"sub-{who}/ses-S001/eeg/sub-{who}_ses-S001_task-Default_run-001_eeg.xdf" for who in ("P001", "pilot")],
            False,
            "sub-{subject}/ses-{session}/eeg/sub-{subject}_ses-{session}_task-Default_run-{run}_eeg.xdf",
        ),
    ],
)
def test_patterns(tmp_path, names, labelled, pattern):
    touch(tmp_path, names)
    assert find_patterns(tmp_path, names, set(), labelled=labelled) == [pattern]


def test_names_with_different_entities_keep_their_subjects(tmp_path):
    names = ["Sub-01_Ses-a_task-x_eeg.edf", "Sub-01_task-x_eeg.edf", "Sub-pilot_Ses-b_task-x_run-2_eeg.edf"]
    touch(tmp_path, names)
    sources = find_files(find_patterns(tmp_path, names, set(), labelled=False), tmp_path)
    assert sorted(source.subject for source in sources) == ["01", "01", "pilot"]


@pytest.mark.parametrize(
    ("trials", "paradigm", "classes"),
    [
        ([["5", "6"], ["1"], ["5", "6"], ["2"]], "motor", {1, 2}),
        ([["start", "1"], ["start", "2"]], "motor", {1, 2}),
        ([["1", "left"], ["2", "right"]], "motor", {"left", "right"}),
        ([["768", "786"], ["769"], ["781"], ["800"], ["768", "786"], ["770"]], "motor", {769, 770}),
        ([[f"row{n % 6}", "hit" if n % 7 == 0 else "miss"] for n in range(42)], "erp", {"hit", "miss"}),
    ],
)
def test_codes_that_coincide_are_commented_out(trials, paradigm, classes):
    events = [Event(100 * place, code) for place, codes in enumerate(trials * 5) for code in codes]
    lines = class_lines(Counter(event.code for event in events), "event", paradigm, coinciding(events))
    assert set(tomllib.loads("\n".join(lines))["classes"].values()) == classes


def checked(study):
    sources, _, design = open_study(study)
    read = study.settings.read
    summaries = [summarize_recording(source, source.read(read), design, study.settings) for source in sources]
    return summaries, check_recordings("study", design, summaries)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"classes": {"a": 1, "b": 2}}, "The events 1 and 2 coincide. Delete"),
        ({"window": [0, 20]}, "They reach 20 s from their events"),
        ({"window": [0, 800], "length": 800}, "not milliseconds"),
    ],
)
def test_no_windows_is_blamed_on_its_cause(tmp_path, keys, cure):
    path = write(tmp_path, "edf", dict(zip(["C3", "C4"], noise(2), strict=True)))
    (tmp_path / "run_events.csv").write_text("onset,label\n1,1\n1,2\n5,3\n")
    with pytest.raises(nasion.InputError, match=cure) as refusal:
        checked(nasion.Study(files=str(path), paradigm="motor", **{"classes": {"a": 1, "b": 3}} | keys))
    assert ("milliseconds" in str(refusal.value)) == ("milliseconds" in cure)


def test_people_are_never_pooled_silently(tmp_path):
    for who in ("P001", "pilot"):
        write(tmp_path, "edf", dict(zip(["C3", "C4"], noise(2), strict=True))).rename(tmp_path / f"sub-{who}.edf")
        (tmp_path / f"sub-{who}_events.csv").write_text("onset,label\n1,1\n5,2\n")
    assert "2 subjects: P001 and pilot" in draft_study(tmp_path, "motor", {}, "")
    _, notices = checked(nasion.Study(files=str(tmp_path / "sub-*.edf"), paradigm="motor", classes={"a": 1, "b": 2}))
    assert [notice.code for notice in notices] == ["pooled-subjects"]


def speller(text, rows_first, response=6.0):
    """EEG at 100 Hz of copying ``text``, and the states of BCI2000's speller."""
    rng, per_key = np.random.default_rng(0), 200 + 48 * 20
    eeg, states = noise(3, per_key * len(text) + 100), np.zeros((3, per_key * len(text) + 100), int)
    for place, letter in enumerate(text):
        row, column = divmod(MATRIX.index(letter), 6)
        lit = (row + 1, column + 7) if rows_first else (column + 1, row + 7)
        for number, code in enumerate(np.concatenate([rng.permutation(12) + 1 for _ in range(4)])):
            start = place * per_key + 200 + 20 * number
            states[:2, start : start + 10], states[2, start : start + 20] = [[code], [code in lit]], 2
            eeg[:, start + 20 : start + 45] += response * 3 * np.hanning(25) * (code in lit)
    return eeg, dict(zip(["StimulusCode", "StimulusType", "PhaseInSequence"], states, strict=True))


def drafted(folder):
    text = draft_study(folder, "erp", {}, "")
    (folder / "study.toml").write_text(text)
    return text, tomllib.loads(text)


@pytest.mark.parametrize("rows_first", [True, False])
def test_keys_and_cues_of_a_bci2000_speller(tmp_path, rows_first):
    cells = " ".join(f"{key} {key.replace('_', '%20')} 1 % %" for key in MATRIX)
    parameters = [
        bci2000_list("ChannelNames", ["Fz", "Cz", "Pz"]),
        f"Application:Speller%20Targets matrix TargetDefinitions= 36 {{ Display Enter Size Icon Sound }} {cells}",
        "Application intlist NumMatrixRows= 1 6 6 0 % // rows",
        "Application intlist NumMatrixColumns= 1 6 6 1 % // columns",
        "Application string TextToSpell= HI%20C // text",
    ]
    eeg, states = speller("HI_C", rows_first)
    write_bci2000(tmp_path / "S001R01.dat", eeg, states, parameters, 100)
    write_bci2000(tmp_path / "S001R02.dat", eeg, states | {"StimulusType": 0}, parameters, 100)
    text, study = drafted(tmp_path)
    assert study["keys"]["C"] == ([1, 9] if rows_first else [7, 3]) and len(study["keys"]) == len(study["cues"]) == 36
    assert "S001R02.dat, which does not say which keys were meant" in text
    (summary,), notices = checked(nasion.Study.load(tmp_path / "study.toml"))
    assert summary.windows.labels.tolist() == states["StimulusType"][summary.windows.starts].tolist()
    assert len(summary.windows.starts) == 4 * 48 and not notices


def test_bci2000_without_a_matrix_gives_targets(tmp_path):
    write_bci2000(tmp_path / "a.dat", *speller("HI", True), rate=100)
    drafted(tmp_path)
    (summary,), _ = checked(nasion.Study.load(tmp_path / "study.toml"))
    assert np.bincount(summary.windows.labels).tolist() == [80, 16]


def write_speller(folder, text, rows_first, response, marked=False):
    eeg, states = speller(text, rows_first, response)
    write(folder, "npz", dict(zip(["Fz", "Cz", "Pz"], eeg, strict=True)), 100)
    starts = np.flatnonzero(np.diff(states["StimulusCode"], prepend=0) > 0)
    events = [(start, f"flash/{states['StimulusCode'][start]}") for start in starts]
    events += [(start - 50, f"cue/{letter}") for start, letter in zip(starts[::48], text, strict=True)]
    events += [(start, "target") for start in starts if marked and states["StimulusType"][start]]
    (folder / "run_events.csv").write_text("sample,label\n" + "".join(f"{at},{code}\n" for at, code in events))


@pytest.mark.parametrize("rows_first", [True, False])
def test_the_usual_matrix_is_drafted_only_where_the_eeg_bears_it_out(tmp_path, rows_first):
    write_speller(tmp_path, "BRAINWAVES", rows_first, 6.0)
    text, study = drafted(tmp_path)
    assert study["keys"]["C"] == (["flash/1", "flash/9"] if rows_first else ["flash/3", "flash/7"]) and "CHECK" in text
    write_speller(tmp_path, "BRAINWAVES", rows_first, 0.0)
    text, study = drafted(tmp_path)
    assert not study["keys"] and study["cues"]["B"] == "cue/B" and "MISSING" in text and "[keys]" in still_missing(text)


def test_flashes_that_are_marked_as_targets_tell_the_cued_keys(tmp_path):
    write_speller(tmp_path, "BC", True, 0.0, marked=True)
    assert drafted(tmp_path)[1]["keys"] == {"B": ["flash/1", "flash/8"], "C": ["flash/1", "flash/9"]}
