"""The error of adaptive pairs, beside that of random pairs and of the full design.

OPENBLAS_NUM_THREADS=1 python -m tests.benchmarks.adaptive_pairs [--span JOD] [--conditions N]

Simulated observers follow Thurstone's model on a known scale, which each seed draws afresh.
"""

import argparse
import time
from collections import defaultdict
from itertools import product

import numpy as np
import pandas as pd

from station.analysis.jod import Z_PER_JOD, fit_jod
from station.analysis.jod_scales import scale_source
from station.analysis.pair_sampling import Posterior
from station.session.choosing import ChoiceBasis, best_pair
from station.session.wins import ShownPair

SUBJECTS = 24
# By the number of conditions: the pairs handed out at once, and the seeds for each budget.
# A budget of 1 is that of the full design, which has each unordered pair once.
SIZES = {
    20: (8, dict.fromkeys((0.25, 0.5, 1, 2, 4), 40)),
    200: (24, dict.fromkeys((0.025, 0.05, 0.125, 0.25, 0.5), 12) | {1: 3}),
}
MOST_AS_IN_A_RUN = 20
"""With more conditions, a fit for every pair would take ten minutes for each seed."""
COVERAGE_AT = {20: (1, 4), 200: (0.125,)}


def true_scale(size, span, random):
    values = np.r_[0, span, random.uniform(0, span, size - 2)]
    return random.permutation(values - values.mean())


def answered(truth, pairs, random):
    """The pairs, each with its winner first."""
    gaps = truth[pairs[:, 0]] - truth[pairs[:, 1]]
    lost = gaps < random.normal(0, 1 / Z_PER_JOD, len(pairs))
    return np.where(lost[:, None], pairs[:, ::-1], pairs)


def wins_of(choices, size):
    wins = np.zeros((size, size))
    np.add.at(wins, tuple(choices.T), 1)
    return wins


def adaptive(truth, count, at_once, random):
    """Each round's pairs are all chosen before any of them is answered."""
    wins, choices, mean = np.zeros((len(truth), len(truth))), [], None
    while len(choices) < count:
        posterior, pairs = Posterior(wins, mean), []
        for _ in range(at_once):
            pairs.append(posterior.best_pair(random))
            posterior.expect(*pairs[-1])
        votes, mean = answered(truth, np.array(pairs), random), posterior.mean
        np.add.at(wins, tuple(votes.T), 1)
        choices += list(votes)
    return np.array(choices[:count])


def as_in_a_run(truth, count, at_once, random):
    """The station's own choice of each pair, while every other seat has one to answer."""
    firsts, wins = np.zeros((2, len(truth), len(truth)))
    own, pending, choices = np.zeros((at_once, *wins.shape)), [], []
    for number in range(count + at_once - 1):
        if number % (at_once * -(-count // SUBJECTS)) == 0:
            own[:] = 0  # New subjects take the seats.
        shown = own[number % at_once]
        pair = best_pair(ChoiceBasis(wins, firsts, pending, shown, [], random.integers(2**32)))
        firsts[pair] += 1
        shown[pair] += 1
        pending.append(ShownPair("", *pair))
        if len(pending) == at_once:
            choices += list(answered(truth, np.array([pending.pop(0)[1:]]), random))
            wins[tuple(choices[-1])] += 1
    return np.array(choices)


def covered(truth, choices):
    """The share of the 95% intervals that hold the true value."""
    rows = pd.DataFrame(choices, columns=["first", "second"])
    scale = scale_source(rows.assign(first_won=1.0, fold=rows.index % SUBJECTS), SUBJECTS)[0]
    found, known = scale.columns(), truth[scale.names]
    return np.mean((found["jod_low"] <= known) & (known <= found["jod_high"]))


def measure(size, span):
    at_once, seeds = SIZES[size]
    every = np.transpose(np.triu_indices(size, 1))
    squares, coverage = defaultdict(list), defaultdict(list)
    for seed in range(max(seeds.values())):
        random = np.random.default_rng([size, seed])
        truth, counts = true_scale(size, span, random), {e: round(e * len(every)) for e in seeds}
        designs = {
            "random": answered(truth, random.choice(every, max(counts.values())), random),
            "full": answered(truth, np.tile(every, (int(max(seeds)), 1)), random),
        }
        longest = max(count for budget, count in counts.items() if seed < seeds[budget])
        choose = as_in_a_run if size <= MOST_AS_IN_A_RUN else adaptive
        designs["adaptive"] = choose(truth, longest, at_once, random)
        for (budget, count), (name, choices) in product(counts.items(), designs.items()):
            if count <= len(choices) and (name != "full" or budget % 1 == 0):
                values = fit_jod(wins_of(choices[:count], size))[0]
                squares[budget, name].append(np.mean((values - truth) ** 2))
                if budget in COVERAGE_AT[size] and name != "random":
                    coverage[budget, name].append(covered(truth, choices[:count]))
    print(f"{size} conditions over {span:g} JOD: RMS error in JOD ± its standard error")
    for budget, count in counts.items():
        cells = (
            f"{name} {figure(squares[budget, name], coverage[budget, name])}"
            for name in ("adaptive", "random", "full")
            if squares[budget, name]
        )
        print(f"{count:7} comparisons: {'; '.join(cells)}")
    time_a_choice(designs["adaptive"], size)


def figure(squares, coverage):
    error = np.sqrt(np.mean(squares))
    unsure = np.std(squares, ddof=1) / np.sqrt(len(squares)) / (2 * error)
    held = f", intervals hold {np.mean(coverage):.1%}" if coverage else ""
    return f"{error:.3f} ± {unsure:.3f} ({len(squares)} seeds{held})"


def time_a_choice(choices, size):
    """The whole of the station's choice, with a pair waiting at every other subject's seat."""
    times = []
    for count in np.geomspace(size, len(choices), 10).astype(int):
        wins = wins_of(choices[:count], size)
        pending = [ShownPair("", *each) for each in choices[: SUBJECTS - 1]]
        began = time.process_time()
        best_pair(ChoiceBasis(wins, wins, pending, np.zeros_like(wins), [], 0))
        times.append(1000 * (time.process_time() - began))
    print(f"Choosing a pair: median {np.median(times):.1f} ms of CPU, at most {max(times):.1f} ms")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--span", type=float, default=10)
    parser.add_argument("--conditions", type=int, choices=list(SIZES))
    arguments = parser.parse_args()
    for size in [arguments.conditions] if arguments.conditions else SIZES:
        measure(size, arguments.span)


if __name__ == "__main__":
    main()
