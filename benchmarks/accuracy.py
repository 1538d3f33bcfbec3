"""Every method and peer on every real study, under each split that it allows.

Each score is kept in out/accuracy as soon as it is measured, so a run goes on where the last one stopped.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import nasion
from benchmarks.harness import ROOT, Row, data, print_table
from benchmarks.peer_scores import export, peer_scores
from nasion import files
from nasion.evaluation.splits.folds import Fold
from nasion.methods.table import entries

SPLITS = ("session", "run", "trial", "block", "subject", "adapt")  # "shuffled" leaks
_STORE = ROOT / "out/accuracy"
_LEARNING = "+learn"
_LEARNERS = {"motor": ("auto", "tangent"), "ssvep": ("cca", "fbcca")}
_PEER = "peer-"
_NETWORK_PEER = _PEER + "eegnet"  # which takes hours, and so stands beside our own networks
_PEER_TITLES = {
    "cca": "MOABB CCA",
    "bank-tangent": "pyRiemann filter bank",
    "trca": "meegkit TRCA",
    "xdawn": "pyRiemann xDAWN",
    "shrinkage-lda": "shrinkage LDA",
    "tangent": "pyRiemann tangent space",
    "recentred": "the same, recentred",
    "csp": "MNE CSP",
    "band-power": "band power and LDA",
    "eegnet": "braindecode EEGNet",
}


class Case(NamedTuple):
    paradigm: str
    peers: tuple[str, ...]
    file: str = ""  # by default study.toml, in the folder of the case's name
    keys: dict[str, Any] | None = None


_ERP, _MOTOR, _STATES = ("xdawn", "shrinkage-lda"), ("tangent", "csp", "recentred"), ("tangent", "band-power")
_OVER_8_HZ = {"options.auto.bands": [[8, 16], [12, 24], [16, 32], [24, 40]]}  # out of the eyes' reach
STUDIES = {
    "ssvep-leds": Case("ssvep", ("cca", "bank-tangent")),
    "ssvep-leds-rest": Case("ssvep", ("bank-tangent",), "ssvep-leds/with-rest.toml"),
    "ssvep-leds-select": Case("ssvep", ("bank-tangent",), "ssvep-leds/select.toml", {"selection": None}),
    "ssvep-muse": Case("ssvep", ("cca", "bank-tangent")),
    "ssvep-speller": Case("ssvep", ("trca",)),
    "ssvep-speller-short": Case("ssvep", ("trca",), "ssvep-speller/study.toml", {"window": [0.14, 0.64]}),
    "p300-unicorn": Case("erp", _ERP),
    "p300-64ch": Case("erp", _ERP),
    "p300-muse": Case("erp", _ERP),
    "p300-keys": Case("erp", _ERP),
    "speller-wadsworth": Case("erp", _ERP),
    "motor-physionet": Case("motor", _MOTOR),
    "motor-physionet-over-8hz": Case("motor", ("tangent",), "motor-physionet/study.toml", _OVER_8_HZ),
    "motor-austin": Case("motor", _MOTOR),
    "attention-stroop": Case("attention", _STATES),
    "attention-muse": Case("attention", _STATES),
    "attention-arithmetic": Case("attention", _STATES),
    "emotion-games": Case("emotion", _STATES),
    "arithmetic-as-emotion": Case("emotion", _STATES, "attention-arithmetic/all-channels.toml"),
}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks accuracy", description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES, metavar="STUDY", help="%(choices)s")
    parser.add_argument("--splits", nargs="+", choices=SPLITS, default=SPLITS)
    known = sorted({method for name in STUDIES for method in methods_of(name)})
    parser.add_argument("--methods", nargs="+", choices=["peers", *known], default=known, metavar="METHOD")
    parser.add_argument("--jobs", type=int, help="processes; by default one per core")
    parser.add_argument("--again", action="store_true", help="measure anew what is already kept")
    parser.add_argument("--show", action="store_true", help="measure nothing, and print what is kept")
    options = parser.parse_args(arguments)
    for name in [] if options.show else options.studies:
        quick_peers = [_PEER + peer for peer in STUDIES[name].peers] if "peers" in options.methods else []
        methods = [method for method in methods_of(name) if method in (*options.methods, *quick_peers)]
        measure(name, options.splits, methods, options.jobs, options.again)
    for paradigm in dict.fromkeys(STUDIES[name].paradigm for name in options.studies):
        names = [name for name in options.studies if STUDIES[name].paradigm == paradigm]
        print_table(f"{paradigm}: auto beside the peers", _filled(list(_beside_peers(names))))
        print_table(f"{paradigm}: the other methods", _filled(list(_other_methods(names))))


def methods_of(name: str) -> list[str]:
    case = STUDIES[name]
    learning = [method + _LEARNING for method in _LEARNERS.get(case.paradigm, ())]
    return [*entries(case.paradigm), *learning, *(_PEER + peer for peer in case.peers), _NETWORK_PEER]


def measure(name: str, splits: list[str], methods: list[str], jobs: int | None, again: bool) -> None:
    if not methods:
        return
    study = export(_study(name))
    twins: dict[bytes, list[str]] = {}  # splits that make the very same folds are measured once
    for split in splits:
        if folds := study.folds(split):
            twins.setdefault(_fingerprint(folds), []).append(split)
    alike = {same[0]: same for same in twins.values()}

    def missing(method: str) -> list[str]:
        return [
            first for first, same in alike.items() if again or not all(_path(name, s, method).exists() for s in same)
        ]

    peers = {method.removeprefix(_PEER): missing(method) for method in methods if method.startswith(_PEER)}
    peers = {peer: wanted for peer, wanted in peers.items() if wanted}
    for peer, split, scores in peer_scores(study, peers, jobs) if peers else ():
        _keep(name, alike[split], _PEER + peer, scores.assign(unsuited=False))
    for method in (method for method in methods if not method.startswith(_PEER)):
        for split in missing(method):
            _keep(name, alike[split], method, _our_scores(name, split, method, jobs))


def _fingerprint(folds: list[Fold]) -> bytes:
    return b"|".join(rows.tobytes() for fold in folds for rows in (fold.train, fold.adapt, fold.test))


def _study(name: str, **keys: Any) -> nasion.Study:
    case = STUDIES[name]
    return nasion.Study.load(data() / (case.file or f"{name}/study.toml"), (case.keys or {}) | keys)


def _our_scores(name: str, split: str, method: str, jobs: int | None) -> pd.DataFrame:
    """No rows where the method cannot run on the study."""
    keys: dict[str, Any] = {"split": split, "learn": method.endswith(_LEARNING)}
    if method in ("m-cnn", "c-cnn"):
        keys[f"options.{method}.calibrate"] = False  # which halves their time, and changes no decision
    try:
        with warnings.catch_warnings(action="ignore", category=nasion.NasionWarning):
            results = nasion.evaluate(_study(name, **keys), method.removesuffix(_LEARNING), jobs=jobs)
    except nasion.InputError as error:
        print(error, file=sys.stderr)
        return pd.DataFrame(columns=["subject", "score", "unsuited"])
    codes = {warning["code"]: warning["message"] for warning in results.warnings}
    if "method-failed" in codes:  # a mean of the other subjects would pass for the study's
        sys.exit(f"{name}, {split}: {codes['method-failed']}")
    return results.scores.assign(unsuited="unsuited-method" in codes)


def _path(name: str, split: str, method: str) -> Path:
    return _STORE / name / split / f"{method}.csv"


def _keep(name: str, splits: list[str], method: str, scores: pd.DataFrame) -> None:
    for split in splits:
        _path(name, split, method).parent.mkdir(parents=True, exist_ok=True)
        files.write(_path(name, split, method), scores[["subject", "score", "unsuited"]].to_csv(index=False))
        print(f"{name}, {split}, {method}: {scores['score'].mean():.3f}", file=sys.stderr, flush=True)


def _kept(name: str, split: str) -> dict[str, pd.DataFrame]:
    paths = {method: _path(name, split, method) for method in methods_of(name)}
    return {method: pd.read_csv(path, index_col="subject") for method, path in paths.items() if path.exists()}


def _beside_peers(names: list[str]) -> Iterator[Row]:
    for name, split in ((name, split) for name in names for split in SPLITS):
        kept = _kept(name, split)
        peers = {method.removeprefix(_PEER): table for method, table in kept.items() if method.startswith(_PEER)}
        for method in (method for method in ("auto", "auto" + _LEARNING) if method in kept):
            learns = method != "auto"
            rivals = {peer: table for peer, table in peers.items() if learns or peer != "recentred"}
            row = {"study": name, "split": f"{split}, `learn`" if learns else split, "`auto`": _cell(kept[method])}
            yield (
                row
                | {"lead": _lead(kept[method], list(rivals.values()))}
                | {
                    _PEER_TITLES[peer]: _cell(table)
                    for peer, table in rivals.items()
                    if learns == (peer == "recentred") and _PEER + peer != _NETWORK_PEER
                }
            )


def _other_methods(names: list[str]) -> Iterator[Row]:
    for name, split in ((name, split) for name in names for split in SPLITS):
        kept = _kept(name, split)
        cells = {f"`{method}`": _cell(kept[method]) for method in kept if not method.startswith(("auto", _PEER))}
        if _NETWORK_PEER in kept:
            cells[_PEER_TITLES["eegnet"]] = _cell(kept[_NETWORK_PEER])
        if cells:
            yield {"study": name, "split": split} | cells


def _cell(scores: pd.DataFrame) -> str:
    if scores.empty:
        return "cannot run"
    mean = f"{scores['score'].mean():.3f}"
    return f"({mean})" if scores["unsuited"].any() else mean


def _lead(ours: pd.DataFrame, rivals: list[pd.DataFrame]) -> str:
    """Over the peer with the best mean, with the standard error over subjects. A loss is bold."""
    if not rivals:
        return ""
    differences = ours["score"] - max(rivals, key=lambda rival: rival["score"].mean())["score"]
    lead = f"{differences.mean():+.3f}" + (f" ± {differences.sem():.3f}" if len(differences) > 1 else "")
    return f"**{lead.replace('-', '−')}**" if differences.mean() < 0 else lead


def _filled(rows: list[Row]) -> list[Row]:
    """Every row with every column."""
    columns = dict.fromkeys((column for row in rows for column in row), "")
    return [columns | row for row in rows]
