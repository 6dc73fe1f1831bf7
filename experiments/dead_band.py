"""A local dead-band controller, as most tap changers and capacitor banks have. `day.py` runs it."""

from dataclasses import dataclass

import numpy as np

import hybrid


@dataclass(frozen=True)
class Day:
    moves: int
    energy_mwh: float  # with the generators at the file's set-points
    hours_outside: int  # in which that breaks a limit
    optimised_mwh: float | None  # with the same positions, and the set-points optimised each hour


def controlled(study: hybrid.Study, factors: list[float], dead_band: float) -> Day:
    """Each device keeps its bus within the dead band of the voltage that it has in the file."""
    devices, present = hybrid.Problem(study).devices, hybrid.flow(study)
    buses = [state.controlled_bus for state in (*present.taps, *present.shunts)]
    raises = [1 if tap.controlled_bus == tap.from_bus else -1 for tap in present.taps]
    raises = np.array(raises + [1] * len(present.shunts))
    highest = [len(device.values) - 1 for device in devices]
    levels = np.array([abs(np.array(d.values) - d.initial).argmin() for d in devices])

    def voltages(flow: hybrid.Flow) -> np.ndarray:
        by_number = {bus.bus: bus.vm for bus in flow.buses}
        return np.array([by_number[bus] for bus in buses])

    moves, flows, scores = 0, [], []
    for factor in factors:
        hour, before = study.with_load(factor), levels
        while True:
            settings = {d.label: d.values[level] for d, level in zip(devices, levels, strict=True)}
            flow = hybrid.flow(hour, settings=settings)
            error = voltages(present) - voltages(flow)
            steps = raises * np.sign(error).astype(int) * (abs(error) > dead_band)
            steps[steps * (levels - before) < 0] = 0  # within an hour, no device turns back
            if ((stepped := (levels + steps).clip(0, highest)) == levels).all():
                break
            levels = stepped
        moves += int((levels != before).sum())
        flows.append(flow)
        scores.append(hybrid.Problem(hour.with_rules(rule=False)).score(levels))
    feasible = all(score.feasible for score in scores)
    return Day(
        moves,
        sum(flow.loss_mw for flow in flows),
        sum(not flow.feasible for flow in flows),
        sum(score.loss_mw for score in scores) if feasible else None,
    )
