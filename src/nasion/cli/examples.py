"""The examples with which each command's help ends."""

# By command, in the order of `nasion --help`: what is wanted, and the line that does it.
EXAMPLES = {
    "app": {
        "Try it without a headset": "nasion app --simulate",
        "Connect to a Muse 2, and keep everything in the folder ann": "nasion app ann --board muse-2",
    },
    "demo": {"Write simulated recordings and their reports to the folder trial": "nasion demo --out trial"},
    "inspect": {
        "List the recordings in a folder": "nasion inspect recordings",
        "Read a table that does not state its rate": "nasion inspect run1.csv --set read.sfreq=250",
    },
    "init": {"Draft recordings/study.toml for a P300 experiment": "nasion init recordings --paradigm erp"},
    "methods": {"List those for motor imagery": "nasion methods motor"},
    "evaluate": {
        "Score the recommended method": "nasion evaluate recordings/study.toml --out results",
        "Compare two on new people": "nasion evaluate study.toml --methods auto,csp --set split=subject",
    },
    "train": {
        "Train on one person": "nasion train study.toml --set subjects=4 --out me.nasion",
        "Adapt that decoder to a new day": "nasion train today.toml --from me.nasion --out today.nasion",
    },
    "predict": {
        "Decide at each event": "nasion predict me.nasion run3.edf --out decisions.csv",
        "Give the keys that a speller selects": "nasion predict speller.nasion run3.edf --select",
    },
    "record": {
        "Record the only EEG stream, until Ctrl-C": "nasion record --out run1.csv",
        "Record a Cyton": "nasion record --out run1.csv --board cyton --board-option serial_port=COM3",
    },
    "replay": {"Stand in for a headset, for `nasion live` in another terminal": "nasion replay run3.edf"},
    "live": {
        "Decode the only EEG stream": "nasion live me.nasion",
        "Steer a game": "nasion live me.nasion --every 0.25 --threshold 0.7 --press left=a,right=d",
    },
}
FIRST_STEPS = {
    "With a headset, or to try without one": "nasion app",
    "With recordings": "nasion inspect recordings",
    "For a command's options and examples": "nasion evaluate --help",
}


def epilog(examples: dict[str, str]) -> str:
    # Click leaves a paragraph unwrapped if it starts with \b.
    paragraphs = [f"\b\n{purpose}:\n  {line}" for purpose, line in examples.items()]
    return "\n\n".join(paragraphs)
