"""Solve a grid as it stands, or at given settings, and list the limits that it breaks."""

import multiprocessing
import os
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybrid.errors import InputError, check_whole
from hybrid.grid import Point, Study
from hybrid.io.prepare import Case, as_study, dispatched
from hybrid.io.result_file import read_result
from hybrid.io.settings_file import Source, read_settings
from hybrid.options.outages import Outages
from hybrid.outcome import describe
from hybrid.outcome.flow import Flow
from hybrid.outcome.records.options import Options
from hybrid.outcome.restore import point_of
from hybrid.outcome.result import Result
from hybrid.outcome.security import Security
from hybrid.powerflow import cautions, power_flow
from hybrid.powerflow.cautions import dispatch_in_words, other_stored_state
from hybrid.powerflow.rebalance import needs_rebalancing
from hybrid.runtime.clock import Clock, check_time_limit
from hybrid.runtime.threads import one_blas_thread
from hybrid.runtime.workers import usable_cores, workers_for
from hybrid.verify import verify
from hybrid.verify.violations import broken_limits

_PARALLEL_WORK = 1_000_000  # buses times outages; with less, workers take longer to start


def flow(
    study: Case,
    settings: Source | Result | None = None,
    *,
    branch_limits: bool | None = None,
    rebalance: bool | None = None,
    q_limits: bool | None = None,
    outages: Outages | None = None,
    emergency_margin: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Flow:
    """Solve a power flow. Nothing is optimised, and the generators hold their voltages.

    Args:
        study: A study, or anything that `load` takes.
        settings: Values for some controls, on or off their steps, such as
            `{"generator 2": 1.04, "tap 6-9": 1.0425, "shunt 10": 5}`, or the path of a CSV file
            with the columns `control,value`. The other controls stay as they are. A `Result`, or
            the path of a `result.json`, gives every control its value.
        branch_limits: Whether an overload counts as a violation. It is listed either way.
        rebalance: Whether to share the load anew among the generators, within their limits.
        q_limits: Whether a generator leaves its set-point at a reactive limit. By default it does
            in RAW, PWF and CGMES files, as in their own programs.
        outages: Those to screen: "branches", "all", a file, or names such as "branch 4-5".
        emergency_margin: By how many p.u. a voltage may be beyond its limits after an outage,
            where the grid's file has no emergency limits.
        time_limit: In seconds. The outages that have not had their turn by then are "unsolved".
        workers: Local processes for the outages. The default suits the size of the work.
        executor: Solves the outages in place of local processes.
    """
    check_time_limit(time_limit)
    if workers is not None:
        check_whole("the number of workers", workers, least=1)
    clock = Clock(time_limit)
    study = as_study(
        study,
        branch_limits=branch_limits,
        rebalance=rebalance,
        q_limits=q_limits,
        outages=outages,
        emergency_margin=emergency_margin,
    )
    study = dispatched(study)
    point = power_flow(study) if settings is None else _at_settings(study, settings)
    outcome = _described(study, point, as_it_stands=settings is None)
    if point is None or not study.rules.outages:
        return outcome
    security = Security(study, clock)
    work = len(point.vm) * np.count_nonzero(~security.screener.splits)
    if workers is None:  # a daemon may have no children
        is_large = work >= _PARALLEL_WORK and not multiprocessing.current_process().daemon
        workers = min(usable_cores(), int(2 * work // _PARALLEL_WORK)) if is_large else 1
    with (
        clock.catching_interrupts(),
        one_blas_thread(),
        workers_for(workers, executor, preload=type(security.screener).__module__) as started,
    ):
        security.screener.run_on(started)
        return security.described(outcome, point)


def _at_settings(study: Study, settings: Source | Result) -> Point | None:
    if isinstance(settings, str | os.PathLike) and Path(settings).suffix.lower() == ".json":
        path, settings = settings, read_result(settings)
        if not isinstance(settings, Result):
            raise InputError(f"{path}: settings come from a result.json, or from a CSV table")
    if not isinstance(settings, Result):
        given = read_settings(study, settings)
        return power_flow(study, given.devices, given.voltages)
    point, network = point_of(study, settings), study.network
    rows = np.flatnonzero(network.live_buses & ~network.load_buses).tolist()
    voltages = {row: float(point.vm[row]) for row in rows}
    return power_flow(study, point.settings, voltages, start=point)


def _described(study: Study, point: Point | None, *, as_it_stands: bool) -> Flow:
    present = power_flow(study)
    rules, (vmin, vmax) = study.rules, study.given_limits
    before = verify(study, present) if present else None
    unsolved = Flow(
        case=study.name,
        status="unsolved",
        present_mw=before.loss_mw if before else None,
        present_demand_mw=before.demand_mw if before else None,
        options=Options(
            method="flow",
            branch_limits=rules.branch_limits,
            rebalance=rules.rebalance,
            q_limits=study.q_limits,
            outages=rules.outages,
            emergency_margin=rules.emergency_margin,
            load=study.load_factor,
            edits=study.edits,
            vmin=vmin,
            vmax=vmax,
        ),
        warnings=study.warnings,
    )
    if point is None:
        cure = "The grid as it stands has one." if present else _cure(study)
        return replace(unsolved, message=f"No power flow was found, from any start. {cure}")

    verdict, broken = verify(study, point), broken_limits(study, point)
    unruled = study.with_rules(rule=False)
    count = f"{len(broken)} limits are" if len(broken) > 1 else "1 limit is"
    return replace(
        unsolved,
        status="violated" if broken else "feasible",
        message=f"{count} broken." if broken else "All limits are met.",
        loss_mw=verdict.loss_mw,
        deviation=verdict.deviation,
        demand_mw=verdict.demand_mw,
        violations=broken,
        warnings=(
            *study.warnings,
            *(other_stored_state(study, present) if present and as_it_stands else ()),
            *cautions(study, point, verdict),
        ),
        buses=describe.bus_states(study, point, present),
        generators=describe.generator_states(study, point, verdict, present),
        taps=describe.tap_states(unruled, point),
        shunts=describe.shunt_states(unruled, point),
        overloads=describe.overloads(study, verdict, present),
    )


def _cure(study: Study) -> str:
    if study.q_limits and power_flow(study, q_limits=False):
        return "The generators cannot give the reactive power: with --no-q-limits there is one."
    if needs_rebalancing(study):
        return f"{dispatch_in_words(study)}, and with --rebalance there is a power flow."
    return "The load may be more than the grid can carry, which is not established."
