"""A likelihood added from one file, as docs/architecture.md describes."""

import numpy as np

from ucurve._models.families import Family


class Exponential(Family):
    """Waiting times under a log link."""

    name = "exponential"
    link_name = "log"
    predictor_name = "log mean of y"

    @classmethod
    def read(cls, y, task):
        return y.as_numbers(task)

    def start(self):
        return np.log(np.average(self.y, weights=self.weights, keepdims=True))

    def evaluate(self, predictor):
        mean = np.exp(predictor)
        units = self.y / mean - 1 + predictor - np.log(self.y)
        return 2 * float(self.weighted(units).sum()), mean

    def score(self, mean):
        return self.weighted(self.y / mean - 1)

    def working_weights(self, mean):
        return self.weighted(self.y / mean)

    def saturated_fit(self):
        return 2 * float(self.weighted(1 + np.log(self.y)).sum())

    def draw(self, predictor, rng):
        return self.target._replace(values=rng.exponential(np.exp(predictor[0])))
