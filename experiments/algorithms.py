"""At an equal budget of NLP solves, how does the hybrid do beside three general algorithms?

All four score their candidates on the same `hybrid.Problem`. The general ones have the same
population, begin with the held point among others near it, and rank by violation first.
"""

from functools import partial

import numpy as np
from common import load, start
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize

import hybrid

SOLVES = {"orpd30": 200, "orpd118": 100, "ieee118": 60, "case300": 25}
POPULATION = 10  # with more, these budgets would end before evolution had begun
UNSOLVED = 1e9  # pymoo needs finite figures


class Dispatch(Problem):
    """Our problem as pymoo sees it. Rounding gives each level an equal part of the range."""

    def __init__(self, problem: hybrid.Problem) -> None:
        counts = np.array([len(device.values) for device in problem.devices])
        super().__init__(n_var=len(counts), n_ieq_constr=1, xl=-0.49, xu=counts - 0.51)
        self.score_many = problem.score_many

    def _evaluate(self, x, out, *_, **__) -> None:
        scores = self.score_many(np.rint(x))
        out["F"] = np.minimum([one.objective for one in scores], UNSOLVED)
        out["G"] = np.minimum([one.violation for one in scores], UNSOLVED)


def first_population(problem: hybrid.Problem, rng: np.random.Generator) -> np.ndarray:
    """Draw it as the textbook GA does: with every device moved, few points would be feasible."""
    held = [device.initial_level for device in problem.devices]
    shape = POPULATION - 1, len(held)
    drawn = rng.integers([len(device.values) for device in problem.devices], size=shape)
    moved = rng.random(shape) < rng.random((POPULATION - 1, 1))
    return np.vstack([held, np.where(moved, drawn, held)]).astype(float)


def run_pymoo(algorithm, problem: hybrid.Problem, rng: np.random.Generator) -> None:
    started = algorithm(pop_size=POPULATION, sampling=first_population(problem, rng))
    minimize(Dispatch(problem), started, NoTermination(), seed=int(rng.integers(2**31)))


# The GA's operators are those that pymoo's manual gives for integers. DE works on real numbers,
# which are rounded only to be scored, since rounded differences would soon be zero.
INTEGER = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
METHODS = {
    "hybrid": "ga",
    "textbook GA": hybrid.Genetic(local_search=False, population=POPULATION),
    "pymoo GA": partial(run_pymoo, partial(GA, crossover=SBX(**INTEGER), mutation=PM(**INTEGER))),
    "pymoo DE": partial(run_pymoo, partial(DE, variant="DE/best/1/bin", F=0.6, CR=0.5)),
}


def add_options(parser) -> None:
    parser.add_argument("--times", type=int, default=1, help="multiply the budgets by this")


def stacked(tables: dict[str, hybrid.Table]) -> hybrid.Table:
    """Put the cases' tables one under another."""
    columns = {"Case, solves": ""} | next(iter(tables.values())).columns
    return hybrid.Table(columns, [[name, *row] for name in tables for row in tables[name].rows])


def main() -> None:
    run = start(__doc__, add_options)
    budgets, seeds, workers = ({"ieee14": 12}, 2, 1) if run.quick else (SOLVES, 30, 2)
    outcomes = {}
    for case, solves in budgets.items():
        solves *= run.options.times
        outcome = hybrid.compare(
            load(case), methods=METHODS, seeds=seeds, max_solves=solves, workers=workers
        )
        if crashed := [one.message for one in outcome.runs if one.status == "crashed"]:
            raise SystemExit(crashed[0])
        run.keep(f"algorithms-{case}", outcome.runs)
        outcomes[f"{case}, {solves}"] = outcome

    for name, table in ("algorithms", "statistics"), ("algorithms_tests", "tests"):
        run.table(name, stacked({case: one.table(table) for case, one in outcomes.items()}))

    with run.figure("algorithms", size=(2.8 * max(len(outcomes), 2), 5.4)) as figure:
        panels = figure.subplots(2, len(outcomes), sharey="col", squeeze=False)
        for outcome, column in zip(outcomes.values(), panels.T, strict=True):
            for axes, plot in zip(column, ("solves", "time"), strict=True):
                outcome.plot(plot, ax=axes)
                axes.get_legend().remove()
                axes.set_title(outcome.case if plot == "solves" else "")
        lines, _ = panels[0, 0].get_legend_handles_labels()
        figure.legend(lines, METHODS, loc="outside lower center", ncols=len(METHODS))


if __name__ == "__main__":
    main()
