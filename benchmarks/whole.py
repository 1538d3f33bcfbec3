"""The whole command, report included, beside a script that only prints its score, and beside release 0.1."""

from collections.abc import Iterator

from benchmarks import peers
from benchmarks.harness import Row, data, release, scored, script, side_by_side

# The script's training: as many steps on as many windows, of the published network.
_PLAIN_EEGNET = {
    "epochs": peers.EPOCHS,
    "imbalance": 0,
    "calibrate": "false",
    "pool": 0.25,
    "learning_rate": peers.RATE,
}


def beside_pyriemann() -> Iterator[Row]:
    for name, method, peer in (
        ("p300-unicorn", "xdawn", peers.p300_unicorn),
        ("motor-physionet", "tangent", peers.motor_physionet),
    ):
        ours = scored(data() / name, "--methods", method)
        yield side_by_side(f"{method} on {name}", "MNE and pyRiemann", ours, script(peer, data() / name))


def beside_braindecode() -> Iterator[Row]:
    study, options = (
        data() / "p300-unicorn",
        [f"--set=options.eegnet.{key}={value}" for key, value in _PLAIN_EEGNET.items()],
    )
    ours = scored(study, "--methods", "eegnet", "--set=subjects=1", *options)
    yield side_by_side(
        "eegnet on p300-unicorn, subject 1", "MNE and braindecode", ours, script(peers.p300_eegnet, study, peer=True)
    )


def beside_the_release() -> Iterator[Row]:
    for work, name, option in (
        ("auto on motor-physionet, by subject", "motor-physionet", "--set=split=subject"),
        ("auto on attention-stroop, by subject", "attention-stroop", "--set=split=subject"),
        ("eegnet on motor-physionet", "motor-physionet", "--methods=eegnet"),
    ):
        study = data() / name
        yield side_by_side(work, "release 0.1", scored(study, option), scored(study, option, source=release()))


def rows() -> Iterator[Row]:
    yield from beside_pyriemann()
    yield from beside_braindecode()
    yield from beside_the_release()
