"""The methods that see a study only as a `Problem`: the user's own, and the two baselines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from hybrid.outcome.incumbent import Incumbent
from hybrid.run.request import Request
from hybrid.search.genetic.logbook import logbook_line
from hybrid.search.genetic.parameters import Genetic
from hybrid.search.genetic.textbook import random_search, textbook_ga
from hybrid.search.problem.algorithm import Algorithm
from hybrid.search.problem.problem import Evaluation


def algorithm_of(request: Request, incumbent: Incumbent) -> Algorithm:
    if not isinstance(request.method, Genetic):
        return cast(Algorithm, request.method)
    if request.variant == "random":
        return random_search

    def log(population: Sequence[Evaluation]) -> None:
        objectives = [one.objective for one in population if one.feasible]
        incumbent.generations.append(logbook_line(incumbent, objectives))

    return partial(textbook_ga, replace(request.method, local_search=False), log)
