"""Algorithms as users might write them."""

import sys
import threading
import time

import numpy as np


def Climb(scenario, population, rng, evaluate):
    """Uses its genes, its state and the budget, and evaluates twice. A capital must survive in a setting."""
    users, state = scenario.users.xy_m, population.state
    state["steps"] = state.get("steps", 0) + 1
    state["drift"] = 0.9 * state.get("drift", np.zeros(2)) + rng.normal(size=2)
    centre = population.genes[population.energy_j.argmin()] if state["steps"] > 1 else np.zeros(users.shape)
    for count in (4, 3):
        scale = 20 * (1 - evaluate.evaluations / (evaluate.budget or np.inf)) / state["steps"]
        offsets = centre + state["drift"] + rng.normal(0, scale, (count, *users.shape))
        population += evaluate(users + offsets, genes=offsets)
    return population[population.energy_j.argsort()[:5]]


def jitters(scenario, population, rng, evaluate, spread_m=5.0, *, batch=7):
    return evaluate(rng.normal(scenario.users.xy_m, spread_m, (batch, len(scenario.users), 2)))


class Jitter:
    def __init__(self, spread_m):
        self.spread_m = spread_m

    def __call__(self, *arguments):
        return jitters(*arguments, self.spread_m)


def needs_a_rate(scenario, population, rng, evaluate, rate):
    return population


def never_returns(scenario, population, rng, evaluate):
    while True:
        evaluate(rng.normal(scenario.users.xy_m, 5, (7, len(scenario.users), 2)))


def keeps_the_start(scenario, population, rng, evaluate):
    return evaluate(population.layouts)


def _after_a_plan(fault):
    def step(scenario, population, rng, evaluate):
        population = evaluate([scenario.users.xy_m])
        return fault(scenario, population, evaluate)

    return step


def _spin(*_):
    while True:
        time.sleep(0.01)


def _with_bad_state(scenario, population, evaluate):
    population.state["model"] = object()
    return population


divides = _after_a_plan(lambda *_: 1 / 0)
exits = _after_a_plan(lambda *_: sys.exit(0))
returns_a_claim = _after_a_plan(lambda _, population, __: [(0.0, population.layouts[0])])
evaluates_nan = _after_a_plan(lambda scenario, _, evaluate: evaluate([scenario.users.xy_m * np.nan]))
moves_users = _after_a_plan(lambda scenario, *_: scenario.users.xy_m.fill(0))
keeps_an_object = _after_a_plan(_with_bad_state)
spins = _after_a_plan(_spin)
blocks = _after_a_plan(lambda *_: threading.Event().wait(30))


def idles(scenario, population, rng, evaluate):
    return population or evaluate([scenario.users.xy_m])
