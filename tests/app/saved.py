"""Reads what the app has saved."""

import csv
import io
import json

import pandas as pd

from nasion.files import unguarded


def markers(recording):
    """Each marker's time and text, straight from the file."""
    rows = csv.reader(recording.read_text(encoding="utf-8").splitlines()[2:])
    return sorted((float(row[0]), unguarded(row[-1])) for row in rows if row[-1])


def shown_selections(recording):
    return [code.removeprefix("selected/") for _, code in markers(recording) if code.startswith("selected/")]


def replayed_selections(cli, recording, *flags):
    status, output, messages = cli("predict", recording.with_suffix(".nasion"), recording, "--select", *flags)
    assert status == 0, messages
    return pd.read_csv(io.StringIO(output), dtype=str)["selected"].dropna().tolist()


def evaluated(cli, folder, table="scores"):
    status, _, messages = cli("evaluate", folder, "--out", folder / "results", "--jobs", 1)
    assert status == 0, messages
    assert "simulated EEG" in (folder / "results/report.html").read_text(encoding="utf-8")
    return pd.read_csv(folder / f"results/{table}.csv", dtype={"true": str, "selected": str})


def make_a_day_old(calibration):
    facts = json.loads((calibration / "calibration.json").read_bytes())
    facts["passed_at"] -= 24 * 3600
    (calibration / "calibration.json").write_text(json.dumps(facts), encoding="utf-8")
