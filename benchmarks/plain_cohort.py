"""Sick-Sicker as one would write it in plain NumPy: the yardstick for `run` in speed.py.

python benchmarks/plain_cohort.py DRAWS
"""

import sys

import numpy as np

CYCLES = 75


def main(draws):
    random = np.random.default_rng(1)

    def gamma(mean, sd):
        return random.gamma((mean / sd) ** 2, sd**2 / mean, draws)

    def beta(mean, sd):
        size = mean * (1 - mean) / sd**2 - 1
        return random.beta(mean * size, (1 - mean) * size, draws)

    def ratio(median, sd):
        return random.lognormal(np.log(median), sd, draws)

    def probability(rate):
        return 1 - np.exp(-rate)

    falling_sick, recovering, getting_sicker = gamma(0.15, 0.027), gamma(0.5, 0.065), gamma(0.105, 0.011)
    dying = gamma(0.002, 0.00045) * np.array([np.ones(draws), ratio(3, 0.01), ratio(10, 0.02)])
    ratio_b, u_sick, u_with_a, u_sicker = (
        ratio(0.6, 0.1),
        beta(0.75, 0.033),
        beta(0.95, 0.012),
        beta(0.5, 0.023),
    )
    care = np.column_stack([gamma(2000, 200), gamma(4000, 300), gamma(15_000, 1000), np.zeros(draws)])
    c_a, c_b = gamma(12_000, 1400), gamma(13_000, 1400)
    for has_a, has_b in ((0, 0), (1, 0), (0, 1), (1, 1)):
        matrix = np.zeros((draws, 4, 4))
        matrix[:, :3, 3] = probability(dying).T
        matrix[:, 0, 1] = (1 - matrix[:, 0, 3]) * probability(falling_sick)
        matrix[:, 1, 0] = (1 - matrix[:, 1, 3]) * probability(recovering)
        matrix[:, 1, 2] = (1 - matrix[:, 1, 3]) * probability(getting_sicker * (ratio_b if has_b else 1))
        matrix[:, range(4), range(4)] = 1 - matrix.sum(axis=2)
        costs = care + np.outer(has_a * c_a + has_b * c_b, [0, 1, 1, 0])
        utilities = np.column_stack(
            [np.ones(draws), u_with_a if has_a else u_sick, u_sicker, np.zeros(draws)]
        )
        people, cost, qalys = np.tile([1.0, 0, 0, 0], (draws, 1)), 0, 0
        for cycle in range(CYCLES + 1):
            weight = (0.5 if cycle in (0, CYCLES) else 1) / 1.03**cycle
            cost = cost + weight * np.einsum("ds,ds->d", people, costs)
            qalys = qalys + weight * np.einsum("ds,ds->d", people, utilities)
            people = np.einsum("ds,dst->dt", people, matrix)
        print(cost.mean(), qalys.mean(), np.percentile([cost, qalys], [2.5, 97.5], axis=1).ravel())


if __name__ == "__main__":
    main(int(sys.argv[1]))
