"""Which keys flash together, and in what order."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nasion.errors import InputError

_MOST_SINGLE = 12  # keys that flash one at a time
_PARTITIONS = 4
_TRIES = 4  # starts from which each partition is improved
_REST = 2  # flashes, at least, between two of one key, where there are keys enough
# What it costs that two keys are in one group: side by side, corner to corner, and for each time before.
_BESIDE, _DIAGONAL, _AGAIN = 100.0, 3.0, 10.0


def flash_groups(
    positions: Mapping[str, tuple[int, int]], seed: int = 0, widths: Mapping[str, int] | None = None
) -> list[list[str]]:
    """Groups for keys at these rows and columns. Few keys flash singly; many, in several partitions of them.

    No group holds two keys that are side by side, and two keys share a group as seldom as can be found.
    ``widths`` says over how many columns a key reaches, from its own to the right, where that is more than one.
    """
    keys = list(positions)
    if len(keys) < 2 or len(set(map(tuple, positions.values()))) < len(keys):
        raise InputError("flash groups need two or more keys, each in a place of its own.")
    if len(keys) <= _MOST_SINGLE:
        return [[key] for key in keys]
    first = np.array(list(positions.values()))
    last = first + np.array([(0, (widths or {}).get(key, 1) - 1) for key in keys])
    apart = np.maximum(first[:, None] - last, first - last[:, None]).clip(min=0)
    costs = _BESIDE * (apart.sum(axis=-1) == 1) + _DIAGONAL * (apart == 1).all(axis=-1)
    rng, n_groups, groups = np.random.default_rng(seed), int(np.ceil(np.sqrt(len(keys)))) + 1, []
    for _ in range(_PARTITIONS):
        tries = [_partition(costs, n_groups, rng) for _ in range(_TRIES)]
        owners = min(tries, key=lambda owners: costs[owners[:, None] == owners].sum())
        together = (owners[:, None] == owners) & ~np.eye(len(keys), dtype=bool)
        costs = np.where(together, 2 * costs + _AGAIN, costs)
        groups += [[keys[at] for at in np.flatnonzero(owners == group)] for group in range(n_groups)]
    return groups


def _partition(costs: np.ndarray, n_groups: int, rng: np.random.Generator) -> np.ndarray:
    """A group for each key: even at random, and then the best swap of two keys for as long as one helps."""
    owners = rng.permutation(np.arange(len(costs)) % n_groups)
    while True:
        in_group = costs @ np.eye(n_groups)[owners]
        moved = in_group[:, owners] - in_group[np.arange(len(costs)), owners, None]  # each key, to each key's group
        changes = np.where(owners[:, None] == owners, 0, moved + moved.T - 2 * costs)
        first, second = np.unravel_index(changes.argmin(), changes.shape)
        if changes[first, second] >= 0:
            return owners
        owners[[first, second]] = owners[[second, first]]


def key_table(groups: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """A study's [keys], where the first group flashes as "flash/1"."""
    table: dict[str, list[str]] = {}
    for number, group in enumerate(groups, 1):
        for key in group:
            table.setdefault(key, []).append(f"flash/{number}")
    return table


def flash_order(groups: Sequence[Sequence[str]], seed: int = 0) -> Iterator[int]:
    """Places in ``groups`` without end, in which every key flashes equally often, and none twice in close succession.

    A key rests for two flashes where it can, and always for one. With only two keys they take turns.
    """
    keys = sorted({key for group in groups for key in group})
    lit = np.array([[key in group for key in keys] for group in groups])
    clashes = lit.astype(int) @ lit.T > 0
    rest = max(1, min(_REST, len(groups) - 3))  # with less to choose from, the order would repeat itself
    rng, recent = np.random.default_rng(seed), list[int]()
    shown, waited = np.zeros(len(groups)), np.zeros(len(keys))
    while True:
        # Of the groups that have flashed least, that whose keys have waited longest, with some chance in it.
        urgency = lit @ waited / lit.sum(axis=1) / (len(keys) / lit.sum(axis=1).mean()) - 0.5 * (shown - shown.min())
        urgency += rng.random(len(groups))
        for back, earlier in enumerate(reversed(recent)):
            urgency -= clashes[earlier] * 1e3 ** (rest - back)
        group = int(urgency.argmax())
        yield group
        recent = [*recent, group][-rest:]
        shown[group] += 1
        waited = np.where(lit[group], 0, waited + 1)
