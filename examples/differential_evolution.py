"""DE/rand/1/bin on hover positions, with Deb's rules for constraints.

etpa solve paper --algorithm differential_evolution:step --set search.params.scale=0.7
"""

import numpy as np

SIZE = 20


def step(scenario, population, rng, evaluate, scale=0.5, crossover_rate=0.02):
    """One generation. A member's genes are as many hovers as there are users: the evaluator drops unused ones."""
    users = scenario.users.xy_m
    low, high = users.min(axis=0), users.max(axis=0)
    if len(population) < SIZE:
        return evaluate(rng.uniform(low, high, (SIZE, *users.shape)))

    genes, own = np.array(population.genes), np.arange(SIZE)
    others = np.array([rng.choice(np.delete(own, one), 3, replace=False) for one in own])
    base, plus, minus = genes[others.T]
    mutants = np.clip(base + scale * (plus - minus), low, high)
    crossed = rng.random((SIZE, len(users))) < crossover_rate
    crossed[own, rng.integers(len(users), size=SIZE)] = True
    trials = evaluate(np.where(crossed[..., None], mutants, genes))

    # The smaller violation wins, and between equal ones the lower objective: as a rule, the energy.
    old, new = sum(population.violations.values()), sum(trials.violations.values())
    wins = (new < old) | ((new == old) & (trials.objective <= population.objective))
    return population[~wins] + trials[wins]
