"""Two of asktell's methods beside two of pymoo's own, inside pymoo.

Each gets the same problems, seeds and evaluation limit. asktell's may stop before the limit.
Needs pymoo: `pip install pymoo`.
"""

import numpy as np
from asktell_adapters.pymoo import AskTell
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

LIMIT, SEEDS = 5000, range(3)
OPTIMUM = np.array([1.7, -0.6, 2.3, -1.1, 0.4])  # away from the centre, where `auto` starts


def rosenbrock(x):
    z = x - OPTIMUM + 1
    return np.sum(100 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2)


def rastrigin(x):
    z = x - OPTIMUM
    return np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z)))


algorithms = {
    "pymoo GA": GA(),
    "pymoo DE": DE(),
    "asktell gatr": AskTell("gatr"),
    "asktell auto": AskTell(),
}

print(f"{'problem':<12}{'algorithm':<14}{'median value':>13}{'evaluations':>13}")
for function in rosenbrock, rastrigin:
    problem = FunctionalProblem(len(OPTIMUM), function, xl=-5, xu=5)
    for name, algorithm in algorithms.items():
        runs = [minimize(problem, algorithm, ("n_eval", LIMIT), seed=seed) for seed in SEEDS]
        value = np.median([res.f for res in runs])
        cost = np.median([res.algorithm.evaluator.n_eval for res in runs])
        print(f"{function.__name__:<12}{name:<14}{value:>13.1e}{cost:>13.0f}")
