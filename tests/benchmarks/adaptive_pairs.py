"""The error of adaptive pairs, beside that of random pairs and of the full design.

OPENBLAS_NUM_THREADS=1 python -m tests.benchmarks.adaptive_pairs [--span JOD] [--conditions N]

Simulated observers follow Thurstone's model on a known scale, which each seed draws afresh.
"""

import argparse
import time
from collections import defaultdict

import numpy as np
import pandas as pd

from station.analysis.jod import Z_PER_JOD, fit_jod
from station.analysis.jod_scales import scale_source
from station.analysis.pair_sampling import Posterior

SUBJECTS = 24
# By the number of conditions: seeds, pairs handed out at once, and budgets in full designs.
SIZES = {20: (50, 8, (0.25, 0.5, 1, 2, 4)), 200: (10, 24, (0.025, 0.05, 0.125, 0.25, 0.5, 1))}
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


def covered(truth, choices):
    """The share of the 95% intervals that hold the true value."""
    rows = pd.DataFrame(choices, columns=["first", "second"])
    scale = scale_source(rows.assign(first_won=1.0, fold=rows.index % SUBJECTS), SUBJECTS)[0]
    found, known = scale.columns(), truth[scale.names]
    return np.mean((found["jod_low"] <= known) & (known <= found["jod_high"]))


def measure(size, span):
    seeds, at_once, budgets = SIZES[size]
    every = np.transpose(np.triu_indices(size, 1))
    squares, coverage = defaultdict(list), defaultdict(list)
    for seed in range(seeds):
        random = np.random.default_rng([size, seed])
        truth, most = true_scale(size, span, random), round(budgets[-1] * len(every))
        designs = {
            "adaptive": adaptive(truth, most, at_once, random),
            "random": answered(truth, random.choice(every, most), random),
            "full": answered(truth, np.tile(every, (int(np.ceil(budgets[-1])), 1)), random),
        }
        for budget in budgets:
            for name, choices in designs.items():
                if name != "full" or budget % 1 == 0:
                    own = choices[: round(budget * len(every))]
                    values = fit_jod(wins_of(own, size))[0]
                    squares[budget, name].append(np.mean((values - truth) ** 2))
                    if budget in COVERAGE_AT[size] and name != "random":
                        coverage[budget, name].append(covered(truth, own))
    print(f"{size} conditions over {span:g} JOD, {seeds} seeds: RMS error ± its standard error")
    for budget in budgets:
        cells = (
            f"{name} {figure(squares[budget, name], coverage[budget, name])}"
            for name in designs
            if squares[budget, name]
        )
        print(f"{round(budget * len(every)):7} comparisons: {'; '.join(cells)}")
    time_a_choice(wins_of(designs["adaptive"], size), random)


def figure(squares, coverage):
    error = np.sqrt(np.mean(squares))
    unsure = np.std(squares, ddof=1) / np.sqrt(len(squares)) / (2 * error)
    held = f" (intervals hold {np.mean(coverage):.1%})" if coverage else ""
    return f"{error:.3f} ± {unsure:.3f}{held}"


def time_a_choice(wins, random):
    for name, start in (("from the last fit", Posterior(wins).mean), ("from nothing", None)):
        began = time.process_time()
        for _ in range(5):
            Posterior(wins, start).best_pair(random)
        print(f"Fitting and choosing, {name}: {200 * (time.process_time() - began):.1f} ms of CPU")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--span", type=float, default=10)
    parser.add_argument("--conditions", type=int, choices=list(SIZES))
    arguments = parser.parse_args()
    for size in [arguments.conditions] if arguments.conditions else SIZES:
        measure(size, arguments.span)


if __name__ == "__main__":
    main()
