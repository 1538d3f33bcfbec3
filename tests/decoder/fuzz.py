"""Forges decoder files with right checksums. ``python -m tests.decoder.fuzz SEED COUNT`` opens and uses them under a
cap on memory and CPU time, and prints each forgery that ends in anything but a result or an InputError."""

import copy
import json
import lzma
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from safetensors import numpy as safetensors

import nasion
from nasion.decoder.file import _checksum

KEPT = Path(__file__).parent / "version1"
MOST_GROWTH, MOST_SECONDS = 1 << 30, 10.0
ODD = [
    None,
    True,
    "",
    "x",
    [],
    {},
    [[]],
    [1, 2, 3],
    0,
    -1,
    1,
    0.5,
    1e-9,
    3000,
    10**5,
    1e8,
    10**12,
    1e300,
    10**400,
    np.nan,
]


def parts(content):
    length = int.from_bytes(content[:8], "little")
    return json.loads(json.loads(content[8 : 8 + length])["__metadata__"]["nasion"]), safetensors.load(content)


def forged(header, arrays):
    text, arrays = json.dumps(header), {name: np.array(array, order="C") for name, array in arrays.items()}
    return safetensors.save(arrays, {"nasion": text, "sha256": _checksum(text, arrays)})


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def change_header(header, arrays, rng):
    every = list(places(header))
    node, key = every[rng.integers(len(every))]
    if rng.random() < 0.1:
        del node[key]
        return f"no {key}"
    node[key] = ODD[rng.integers(len(ODD))]
    return f"{key} = {node[key]!r:.20}"


def change_array(header, arrays, rng):
    weights = [name for name in arrays if "net." in name]
    name = rng.choice(sorted(arrays.keys() - set(weights[1:])))
    array = arrays.pop(name)
    changes = {
        "gone": lambda: None,
        "empty": lambda: array.reshape(-1)[:0],
        "cut": lambda: np.atleast_1d(array)[..., :-1],
        "one": lambda: np.atleast_1d(array)[:1],
        "deeper": lambda: array[..., None],
        "turned": lambda: array.T,
        "zero": lambda: array * 0,
        "negative": lambda: -1 * array,
        "huge": lambda: array * 10**9,
        "nan": lambda: array * np.nan,
        "infinite": lambda: array + np.inf,
        "flags": lambda: array.astype(bool),
        "floats": lambda: array.astype(float),
    }
    how = rng.choice(list(changes))
    if how != "gone":
        arrays[name] = changes[how]()
    return f"{name} {how}"


def lengthen(header, arrays, rng):
    """Longer windows, with a shape to match."""
    factor = int(rng.choice([3, 100, 10_000]))
    header["window_stage"] |= {"length": header["window_stage"]["length"] * factor, "window": None}
    n_times = int(header["window_stage"]["length"] * header["method"]["options"]["sfreq"] + 0.5)
    arrays["shape"] = np.array([arrays["shape"][0], n_times])
    return f"{factor} times as long"


def use(path):
    decoder = nasion.load(path)
    stream = decoder.stream()
    stream.mark(0.5, 1)
    stream.push(np.random.default_rng(0).normal(0, 1e-5, (len(decoder.channels), 800)))
    decoder.predict(KEPT / "simulated.npz", events=[1], unit="uV")


def main(seed, count):
    import resource

    warnings.simplefilter("ignore")
    rng, files = np.random.default_rng(seed), sorted(KEPT.glob("*.nasion*"))
    originals = [
        parts(lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()) for path in files
    ]
    with tempfile.TemporaryDirectory() as folder:
        use(KEPT / "motor-eegnet.nasion")  # the libraries are loaded before the cap is set
        size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + MOST_GROWTH, resource.RLIM_INFINITY))
        resource.setrlimit(resource.RLIMIT_CPU, (120 + count, resource.RLIM_INFINITY))
        for number in range(count):
            header, arrays = originals[number % len(files)]
            header, arrays = copy.deepcopy(header), dict(arrays)
            change = rng.choice([change_header, change_array, lengthen], p=[0.55, 0.4, 0.05])
            what = f"{files[number % len(files)].name}, {change(header, arrays, rng)}"
            (path := Path(folder, "forged.nasion")).write_bytes(forged(header, arrays))
            began = time.process_time()
            try:
                use(path)
            except nasion.InputError as error:
                if "MemoryError" in str(error) or "allocate" in str(error):
                    print(f"{what}: refused only once memory ran out")
            except Exception as error:
                print(f"{what}: {type(error).__name__}: {error}")
            if time.process_time() - began > MOST_SECONDS:
                print(f"{what}: took over {MOST_SECONDS:g} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
