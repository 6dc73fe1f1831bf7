"""Keep the best verified point of a run, and turn it into a Result. Every method ends here."""

import platform
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from hybrid.clock import Clock
from hybrid.grid import Device, Point, Study
from hybrid.grid.rules import MIN_GAIN_MW
from hybrid.records.diagnosis import Diagnosis
from hybrid.records.options import Options
from hybrid.records.point import BusState, GeneratorState, Limit, Overload, ShuntState, TapState
from hybrid.records.progress import Generation, Improvement
from hybrid.result import Result, Status
from hybrid.verify import Verdict, verify

_NOISE_MW = 1e-7


class Ending(NamedTuple):
    """How a method ended."""

    message: str  # a sentence for the user
    failure: Status = "infeasible"  # the status if no point was verified


class Incumbent:
    """The only way into a Result: a point gets in by passing the verifier."""

    def __init__(
        self, study: Study, clock: Clock, progress: Callable[[Improvement], None] | None = None
    ) -> None:
        self.study = study
        self.clock = clock
        self.best: tuple[Point, Verdict] | None = None
        self.history: list[Improvement] = []
        self.generations: list[Generation] = []
        self.solves: int | None = None
        self.held_mw: float | None = None
        self.relaxed_mw: float | None = None
        self.diagnosis: Diagnosis | None = None
        self.warnings = list(study.warnings)
        self._progress = progress

    def offer(self, point: Point) -> Verdict:
        """Verify the point, and keep it if it is feasible and the best so far."""
        verdict = verify(self.study, point)
        if verdict.faults:
            return verdict
        if self.best is None or _merit(verdict) < _merit(self.best[1]) - _NOISE_MW:
            self.best = point, verdict
            step = Improvement(
                seconds=self.clock.elapsed, loss_mw=verdict.loss_mw, solves=self.solves
            )
            # Dropping a move that gained next to nothing raises the loss: keep the history falling.
            self.history = [*(old for old in self.history if old.loss_mw > step.loss_mw), step]
            if self._progress:
                self._progress(step)
        return verdict

    def result(self, options: Options, ending: Ending) -> Result:
        """Report the best point, or the lack of one."""
        study = self.study
        vmin, vmax = study.given_limits
        result = Result(
            case=study.name,
            status=ending.failure,
            message=ending.message,
            seconds=self.clock.elapsed,
            solves=self.solves,
            held_mw=self.held_mw,
            relaxed_mw=self.relaxed_mw,
            options=replace(options, vmin=vmin, vmax=vmax, **asdict(study.rules)),
            versions=dict(_versions()),
            warnings=tuple(self.warnings),
            generations=tuple(self.generations),
            diagnosis=self.diagnosis,
        )
        if self.best is None:
            return result
        point, verdict = self.best
        return replace(
            result,
            status="feasible",
            loss_mw=verdict.loss_mw,
            moves=verdict.moves,
            buses=_buses(study, point),
            generators=_generators(study, point, verdict),
            taps=_taps(study, point),
            shunts=_shunts(study, point),
            overloads=_overloads(study, verdict),
            history=tuple(self.history),
        )


def _merit(verdict: Verdict) -> float:
    return verdict.loss_mw + MIN_GAIN_MW * verdict.moves


@cache
def _versions() -> dict[str, str]:
    packages = ("hybrid", "casadi", "daqp", "deap", "numpy", "powerio", "pyomo", "scipy")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def _buses(study: Study, point: Point) -> tuple[BusState, ...]:
    buses = study.network.buses
    return tuple(
        BusState(
            bus=int(buses.number[row]),
            name=buses.name[row],
            vm=float(point.vm[row]),
            va_deg=float(point.va_deg[row]),
            vmin=float(buses.vmin[row]),
            vmax=float(buses.vmax[row]),
            in_service=bool(study.network.live_buses[row]),
        )
        for row in range(len(buses))
    )


def _generators(study: Study, point: Point, verdict: Verdict) -> tuple[GeneratorState, ...]:
    network = study.network
    return tuple(
        GeneratorState(
            bus=int(network.buses.number[row]),
            vm=float(point.vm[row]),
            mw=float(verdict.generation[row].real),
            mvar=float(verdict.generation[row].imag),
        )
        for row in np.unique(network.generators.bus[network.live_generators])
    )


def _limit(study: Study, device: Device, value: float) -> Limit | None:
    if not (study.rules.rule and (side := study.trigger(device, value))):
        return None
    return "vmax" if side > 0 else "vmin"


def _taps(study: Study, point: Point) -> tuple[TapState, ...]:
    network = study.network
    return tuple(
        TapState(
            from_bus=network.branch_keys[tap.branch][0],
            to_bus=network.branch_keys[tap.branch][1],
            circuit=network.branch_keys[tap.branch][2],
            initial=float(tap.initial),
            value=value,
            controlled_bus=int(network.buses.number[tap.controlled_bus]),
            limit=_limit(study, tap, value),
        )
        for tap, value in zip(study.taps, point.settings.tolist(), strict=False)
    )


def _shunts(study: Study, point: Point) -> tuple[ShuntState, ...]:
    number = study.network.buses.number
    values = point.settings[len(study.taps) :].tolist()
    return tuple(
        ShuntState(
            bus=int(number[shunt.bus]),
            initial_mvar=float(shunt.initial),
            mvar=value,
            controlled_bus=int(number[shunt.controlled_bus]),
            limit=_limit(study, shunt, value),
        )
        for shunt, value in zip(study.shunts, values, strict=True)
    )


def _overloads(study: Study, verdict: Verdict) -> tuple[Overload, ...]:
    network = study.network
    overloads = (
        Overload(
            from_bus=network.branch_keys[row][0],
            to_bus=network.branch_keys[row][1],
            circuit=network.branch_keys[row][2],
            mva=float(verdict.flow_mva[row]),
            rating_mva=float(network.branches.rating_mva[row]),
        )
        for row in np.flatnonzero(verdict.overloaded)
    )
    return tuple(sorted(overloads, key=lambda overload: overload.rating_mva / overload.mva))
