"""What the solving commands do before and after the library's work."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybrid.cli.startup import import_quickly
from hybrid.clock import GRACE_SECONDS, Clock, check_time_limit
from hybrid.errors import InputError

if TYPE_CHECKING:
    from hybrid.grid import Study
    from hybrid.result import Comparison, Result, Tradeoff

_CONNECT_SECONDS = 10
_MOMENT = 1e-3  # seconds; the held point is still sought, in the clock's grace
_LEAST_GRACE = 0.5  # seconds; enough to answer for a small grid
_OUTPUT_SECONDS = 1.0  # for the plots


class Exit(IntEnum):
    FAULTY = 1
    BAD_INPUT = 2
    NONE_FOUND = 3
    INTERRUPTED = 130


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """The shared options of one command, as given."""

    case: str
    vmin: float | None
    vmax: float | None
    rule: bool | None = None
    band: float | None = None
    max_moves: int | None = None
    branch_limits: bool | None = None
    time_limit: float | None = None
    workers: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    started: float = field(default_factory=time.perf_counter)

    @classmethod
    def of_solver(cls, options: dict[str, Any]) -> "Invocation":
        """Start the time limit, and load what every solving command needs."""
        invocation = cls(**options)
        import_quickly("hybrid.run.solve", "hybrid.io.load", "hybrid.report.terminal")
        return invocation

    def load(self) -> "Study":
        """Read the case, and make sure of the output folder before any long work."""
        from hybrid.io.load import load
        from hybrid.io.text import writable_folder

        study = load(self.case, vmin=self.vmin, vmax=self.vmax).with_rules(
            rule=self.rule,
            band=self.band,
            max_moves=self.max_moves,
            branch_limits=self.branch_limits,
        )
        if self.out:
            writable_folder(self.out)
        return study

    def clock(self) -> Clock:
        """Start a clock for what imports and reading have left of the time limit."""
        if self.time_limit is None:
            return Clock()
        check_time_limit(self.time_limit)
        output = _OUTPUT_SECONDS if self.out else 0.0
        left = self.time_limit - (time.perf_counter() - self.started)
        limit = max(left - min(output, self.time_limit / 10), _MOMENT)
        return Clock(limit, grace=max(left + GRACE_SECONDS - output - limit, _LEAST_GRACE))

    def seconds_left(self) -> float | None:
        return None if self.time_limit is None else self.clock().limit

    def save(self, outcome: "Result | Comparison | Tradeoff") -> None:
        if self.out:
            from hybrid.run.save import save

            save(outcome, self.out)

    @contextmanager
    def executor(self) -> Iterator[Executor | None]:
        if self.scheduler is None:
            yield None
            return
        if self.workers is not None:
            raise InputError("give --workers or --scheduler, and not both")
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
        try:
            client = Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {self.scheduler}: {error}") from None
        with client:
            if not client.nthreads():
                raise InputError(f"the Dask scheduler at {self.scheduler} has no workers")
            yield client.get_executor(pure=False)
