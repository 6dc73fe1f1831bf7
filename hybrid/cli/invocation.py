"""What the commands do before and after the library's work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hybrid.cli.options import TYPED
from hybrid.cli.terminal.console import say
from hybrid.errors import InputError
from hybrid.options.rules import Rules
from hybrid.runtime.clock import GRACE_SECONDS, Clock, check_time_limit
from hybrid.runtime.startup import import_with_pyomo

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from hybrid.grid import Study
    from hybrid.search.genetic.parameters import Genetic

_MOMENT = 1e-3  # seconds; the held point is still sought, in the clock's grace
_LEAST_GRACE = 0.5  # seconds; enough to answer for a small grid
_OUTPUT_SECONDS, _OUTPUT_SECONDS_PER_BUS = 1.0, 1e-4  # for the plots and the report


class Exit(IntEnum):
    FAULTY = 1
    BAD_INPUT = 2
    NONE_FOUND = 3
    INTERRUPTED = 130


@dataclass(kw_only=True)
class Invocation:
    """The shared options of one command, as given."""

    case: str
    vmin: float | None
    vmax: float | None
    load_factor: float | None = None
    rules: dict[str, Any] = field(default_factory=dict)
    population: int | None = None
    generations: int | None = None
    crossover: float | None = None
    mutation: float | None = None
    no_local_search: bool | None = None
    max_solves: int | None = None
    time_limit: float | None = None
    workers: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    output_seconds: float = _OUTPUT_SECONDS  # of the time limit, where there is a folder
    started: float = field(default_factory=time.perf_counter)

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Invocation":
        rules = {name: value for name, value in options.items() if name in vars(Rules())}
        return cls(rules=rules, **{name: options[name] for name in options.keys() - rules.keys()})

    @classmethod
    def of_solver(cls, options: dict[str, Any]) -> "Invocation":
        """Start the time limit, and load what every solving command needs."""
        invocation = cls.of(options)
        import_with_pyomo("hybrid.run.solve", "hybrid.io.load", "hybrid.cli.terminal.pages")
        return invocation

    def load(self) -> "Study":
        """Read the case, and make sure of the output folder before any long work."""
        from hybrid.io.load import load
        from hybrid.io.prepare import as_study
        from hybrid.io.text import writable_folder

        study = as_study(load(self.case, vmin=self.vmin, vmax=self.vmax), **self.rules)
        if self.load_factor is not None:
            study = study.with_load(self.load_factor)
        if self.out:
            writable_folder(self.out)
            self.output_seconds += _OUTPUT_SECONDS_PER_BUS * len(study.network.buses)
        return study

    def genetic(self) -> "Genetic | None":
        """Return the genetic algorithm that the options describe, or None if none is given."""
        from hybrid.search.genetic.parameters import Genetic

        settings: dict[str, Any] = {
            "population": self.population,
            "generations": self.generations,
            "crossover": self.crossover,
            "mutation": self.mutation,
            "local_search": False if self.no_local_search else None,
        }
        given = {name: value for name, value in settings.items() if value is not None}
        return Genetic(**given) if given else None

    def checkpoint(self) -> Path | None:
        return self.out / "checkpoint.npz" if self.out else None

    def clock(self) -> Clock:
        """Start a clock for what imports and reading have left of the time limit."""
        if self.time_limit is None:
            return Clock()
        check_time_limit(self.time_limit)
        output = self.output_seconds if self.out else 0.0
        left = self.time_limit - (time.perf_counter() - self.started)
        limit = max(left - min(output, self.time_limit / 5), _MOMENT)
        return Clock(limit, grace=max(left + GRACE_SECONDS - output - limit, _LEAST_GRACE))

    def seconds_left(self) -> float | None:
        return None if self.time_limit is None else self.clock().limit

    @contextmanager
    def executor(self) -> Iterator["Executor | None"]:
        """Connect to any scheduler. From then on, an interrupt leaves time to report and save."""
        with self._connection() as executor:
            _defer_interrupts()
            yield executor

    def finish(
        self,
        outcome: object,
        show: Callable[[], None],
        *,
        write: Callable[[], object] | None = None,
    ) -> None:
        """Save the outcome, `write` any other file, and `show` it. No failure costs the rest."""
        _defer_interrupts()
        failures: list[str] = []
        try:
            with _noting(failures):
                failures += self._save(outcome)
            if write:
                with _noting(failures):
                    write()
        finally:
            show()
        for failure in failures:
            say(f"Error: {failure}", stderr=True)
        if failures:
            sys.exit(Exit.BAD_INPUT)

    def _save(self, outcome: object) -> list[str]:
        if not self.out:
            return []
        from hybrid.io.saving.save import write_outcome

        return write_outcome(outcome, self.out, click.get_current_context().meta.get(TYPED))

    def _connection(self) -> AbstractContextManager["Executor | None"]:
        if self.scheduler is None:
            return nullcontext()
        if self.workers is not None:
            raise InputError("give --workers or --scheduler, and not both")
        from hybrid.runtime.cluster import connected

        return connected(self.scheduler, self.clock())


def _defer_interrupts() -> None:
    click.get_current_context().with_resource(Clock().catching_interrupts())


@contextmanager
def _noting(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        failures.append(str(error))
