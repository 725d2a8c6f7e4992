"""The mean prediction in the response's own units, where a model is linear on the scale of a link."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.fitting.averages import Averages, Settings
from regreport.fitting.distributions import Distribution


@dataclass(frozen=True)
class MeanResponse:
    distribution: Distribution
    linear: Array  # Each row's linear predictor, before any variable is set.
    averages: Averages
    coefficients: Array  # Of all the averages' columns.

    def at(
        self, settings: Settings, weight: Array | float = 1.0, hold_steps: bool = True
    ) -> tuple[float, Array]:
        """Returns the mean prediction at the settings, and its gradient for the delta method."""
        averages = self.averages
        linear, moves = self.moved(settings, hold_steps)
        pull = weight * self.distribution.slope(linear) * averages.shares
        gradient = np.array([pull @ column for column in averages.design.matrix])
        for j, move in moves.items():
            gradient[j] += pull @ move
        return averages.mean(weight * self.distribution.mean(linear)), gradient

    def moved(self, settings: Settings, hold_steps: bool = True) -> tuple[Array, dict[int, Array]]:
        """Returns each row's linear predictor at the settings, and how far they move each column."""
        averages = self.averages
        moves = {j: column - averages.column(j) for j, column in averages.columns_at(settings, hold_steps)}
        linear = self.linear + averages.offset_moves(settings)
        linear += sum(self.coefficients[j] * move for j, move in moves.items())
        return linear, moves
