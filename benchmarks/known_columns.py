"""Tables whose relevant columns are known. Each function returns X, y and those."""

import json
import re

import numpy as np

FLIPPED = 0.1  # of the labels of a planted rule are drawn anew


def _rare(u):
    return (u[0] > 0.85) & (u[1] < 0.2)


# By name: how many columns a rule reads, and its classes from their quantiles.
RULES = {
    "single column": (1, lambda u: u[0] > 0.5),
    "skewed threshold": (1, lambda u: u[0] > 0.92),
    "band": (1, lambda u: abs(u[0] - 0.45) < 0.15),
    "box": (3, lambda u: (u[0] > 0.3) & (abs(u[1] - 0.5) < 0.3) & (u[2] < 0.8)),
    "parity of 2": (2, lambda u: (u[0] > 0.5) ^ (u[1] > 0.5)),
    "parity of 3": (3, lambda u: (u[0] > 0.5) ^ (u[1] > 0.5) ^ (u[2] > 0.5)),
    "skewed parity": (2, lambda u: (u[0] > 0.3) ^ (u[1] > 0.8)),
    "sum of 4": (4, lambda u: u.sum(axis=0) > 2),
    "5 classes": (3, lambda u: np.where(u[0] > 0.6, 3 + (u[1] > 0.4), 3 * u[2] // 1)),
    "3% class": (2, _rare),
}


def _as_measured(quantiles, rng):
    """Normal, skewed, whole and heavy-tailed columns, in turn."""
    from scipy import stats

    shapes = (
        stats.norm.ppf,
        stats.lognorm(1.5).ppf,
        lambda u: np.floor(100 * u),
        stats.cauchy.ppf,
    )
    kinds = rng.integers(len(shapes), size=len(quantiles))
    return np.array([shapes[k](u) for k, u in zip(kinds, quantiles, strict=True)]).T


def planted(rule, seed, rows=2000, columns=50):
    """Redrawn labels keep the classes' shares, so that a rare class stays rare."""
    rng = np.random.default_rng([seed, *rule.encode()])
    size, classes = RULES[rule]
    quantiles = rng.random((columns, rows))
    true = rng.choice(columns, size, replace=False)
    y = classes(quantiles[true]).astype(int)
    y = np.where(rng.random(rows) < 2 * FLIPPED, rng.permutation(y), y)
    return _as_measured(quantiles, rng), y, set(true.tolist())


def noise(classes, balanced, with_id, seed, rows=500, columns=20):
    """The ID is a category: an object array has it as text."""
    rng = np.random.default_rng([seed, classes, balanced, with_id])
    shares = np.ones(classes) if balanced else 0.25 ** np.linspace(0, 2, classes)
    y = rng.choice(classes, rows, p=shares / shares.sum())
    X = _as_measured(rng.random((columns, rows)), rng)
    X[:, ::3] = rng.integers(0, 3, X[:, ::3].shape)
    if with_id:
        X = X.astype(object)
        X[:, 1] = [str(row) for row in rng.permutation(rows)]
    return X, y, set()


def gametes(path):
    """The true columns come last in the file, so the columns are shuffled."""
    names = path.read_text().partition("\n")[0].split(",")[:-1]
    table = np.loadtxt(path, int, delimiter=",", skiprows=1)
    order = np.random.default_rng(0).permutation(len(names))
    true = {place for place, j in enumerate(order) if "P" in names[j]}
    return table[:, order], table[:, -1], true


def blanket(folder, network, target, seed, rows=2000):
    """Rows drawn from a Bayesian network, and the target's Markov blanket.

    Some nodes are exact copies of others, and a tie goes to the first. So each target
    has its own order of the columns, or one toss would decide a whole network.
    """
    drawn = _draw((folder / f"{network}.bif").read_text(), rows, seed)
    y = drawn.pop(target)
    names = np.random.default_rng([seed, *target.encode()]).permutation(sorted(drawn))
    true = np.flatnonzero(np.isin(names, blankets(folder)[network][target]))
    return np.array([drawn[name] for name in names]).T, y, set(true.tolist())


def blankets(folder):
    return json.loads((folder / "blankets.json").read_text())


def _draw(bif, rows, seed):
    def items(text):
        return [item.strip() for item in text.split(",")]

    states = {
        name: items(listed)
        for name, listed in re.findall(r"variable (\S+) \{[^{]*\{([^}]*)\}", bif)
    }
    nodes = {}
    for name, given, body in re.findall(
        r"probability \( (\S+) (?:\| ([^)]*))?\) \{([^}]*)\}", bif
    ):
        parents = items(given) if given else []
        table = np.zeros([len(states[each]) for each in (*parents, name)])
        for case, chances in re.findall(r"(?:table|\((.*)\)) ([^;()]*);", body):
            where = zip(parents, items(case), strict=False)
            table[tuple(states[p].index(s) for p, s in where)] = items(chances)
        nodes[name] = parents, table
    rng, drawn = np.random.default_rng(seed), {}
    while len(drawn) < len(nodes):
        for name, (parents, table) in nodes.items():
            if name not in drawn and drawn.keys() >= {*parents}:
                upto = table[tuple(drawn[each] for each in parents)].cumsum(axis=-1)
                drawn[name] = (rng.random((rows, 1)) > upto[..., :-1]).sum(axis=1)
    return drawn
