"""Save a search between generations, and take it up again. The file is NumPy's, with no pickle."""

import hashlib
import io
import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from hybrid.errors import InputError
from hybrid.grid import Point, Study
from hybrid.grid.parts import numbers_of_parts, parts_of
from hybrid.io.text import write_atomically
from hybrid.options.objective import deviation_weight
from hybrid.outcome.records.progress import Generation, Improvement
from hybrid.outcome.reference import Reference
from hybrid.search.encoding.genome import Space
from hybrid.search.genetic.evolution import State
from hybrid.search.problem.individual import Individual
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Score

FORMAT = 1
_VECTORS = ("x", "row_multipliers", "bound_multipliers")
_VARIABLE = "variable "  # before the name of each, at the best point of a changed model
_POINT = ("vm", "va_deg", "settings")
# Format 1 hashes these as numbers. Any other option counts by its name, where it is set.
_RULES_AS_NUMBERS = {
    "rule",
    "band",
    "max_moves",
    "branch_limits",
    "tie_parallel",
    "rebalance",
    "objective",
}
# Listed, so that a column added to the network later does not orphan stored checkpoints.
_FINGERPRINTED = {
    "buses": "number is_slack load_mw load_mvar shunt_mw shunt_mvar vmin vmax",
    "generators": "bus online mw min_mvar max_mvar",
    "branches": "from_bus to_bus online r x g b ratio shift_deg rating_mva",
}


@dataclass(frozen=True, eq=False)
class Checkpoint:
    state: State
    seen: set[bytes]
    seed: int
    seconds: float
    best: Point | None
    history: list[Improvement]
    held: Reference | None
    relaxed: Reference | None


@dataclass(frozen=True, eq=False)
class Outdated:
    """What still holds of a checkpoint whose grid an earlier release read in part."""

    seed: int
    best: Point | None


def write_checkpoint(path: Path, study: Study, checkpoint: Checkpoint) -> None:
    state = checkpoint.state
    everyone = list(dict.fromkeys(state.population + state.infeasible))
    arrays: dict[str, Any] = {"visits": state.visits}
    if state.radii is not None:
        arrays["radii"] = state.radii
    for number, one in enumerate(everyone):
        arrays |= {f"{name}_{number}": getattr(one.score.state, name) for name in _VECTORS}
    if checkpoint.best:
        arrays |= {name: getattr(checkpoint.best, name) for name in _POINT}
    if checkpoint.best and study.changed_model:
        variables = checkpoint.best.variables or {}
        arrays |= {_VARIABLE + name: values for name, values in variables.items()}
    header = {
        "format": FORMAT,
        "case": study.name,
        "fingerprint": _fingerprint(study),
        "seed": checkpoint.seed,
        "seconds": checkpoint.seconds,
        **_reference_keys("held", checkpoint.held),
        **_reference_keys("relaxed", checkpoint.relaxed),
        "history": [asdict(step) for step in checkpoint.history],
        "seen": sorted(key.hex() for key in checkpoint.seen),
        "random": state.random.getstate()[1],
        "logbook": [asdict(line) for line in state.logbook],
        "individuals": [
            {
                "levels": one.genome.levels.tolist(),
                "loss_mw": one.score.cost,
                "violation": one.score.violation,
                "mends": one.repairs,
                "modes": one.genome.modes.tolist(),
            }
            for one in everyone
        ],
        "population": [everyone.index(one) for one in state.population],
        "unsound": [everyone.index(one) for one in state.infeasible],
        "donors": [donor.levels.tolist() for donor in state.donors],
    }
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    write_atomically(path, buffer.getvalue())


def read_checkpoint(path: Path, study: Study) -> Checkpoint | Outdated:
    if not path.is_file():
        raise InputError(f"{path}: there is no checkpoint to resume from")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise InputError(f"{path}: format {header['format']} needs a newer release of hybrid")
        if header["fingerprint"] != _fingerprint(study):
            if _is_outdated(header, study):
                return Outdated(header["seed"], _best_if_it_fits(arrays, study))
            raise InputError(
                f"{path}: the checkpoint is of another study ({header['case']}), "
                "or of other limits or rules"
            )
        return _decode(header, arrays, Space(study))
    except InputError:
        raise
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{path}: not a checkpoint, or a damaged one") from None


def _is_outdated(header: dict[str, Any], study: Study) -> bool:
    is_earlier = not any("modes" in entry for entry in header["individuals"])
    units = study.network.generators
    may_be_storage = ~units.regulates & (units.mw == 0)
    has_more = bool(parts_of(study) or any(units.curve) or may_be_storage.any())
    return is_earlier and has_more and header["case"] == study.name


def _decode(header: dict[str, Any], arrays: dict[str, Any], space: Space) -> Checkpoint:
    everyone = []
    for number, entry in enumerate(header["individuals"]):
        levels, modes = (
            np.array(row, np.int64) for row in (entry["levels"], entry.get("modes", []))
        )
        genome = space.genome(levels, modes)
        solution = Iterate(*(arrays[f"{name}_{number}"] for name in _VECTORS))
        score = Score(entry["loss_mw"], entry["violation"], solution)
        everyone.append(Individual(genome, score, space.actions(genome), repairs=entry["mends"]))
    random = Random()
    random.setstate((3, tuple(header["random"]), None))
    state = State(
        random=random,
        population=[everyone[number] for number in header["population"]],
        donors=[space.genome(np.array(levels, dtype=np.int64)) for levels in header["donors"]],
        visits=arrays["visits"],
        radii=arrays.get("radii"),
        infeasible=[everyone[number] for number in header["unsound"]],
        logbook=[Generation(**row) for row in header["logbook"]],
    )
    return Checkpoint(
        state=state,
        seen=set(map(bytes.fromhex, header["seen"])),
        seed=header["seed"],
        seconds=header["seconds"],
        best=_best(arrays) if "vm" in arrays else None,
        history=[Improvement(**step) for step in header["history"]],
        held=_reference("held", header),
        relaxed=_reference("relaxed", header),
    )


def _best(arrays: dict[str, Any]) -> Point:
    own = [name for name in arrays if name.startswith(_VARIABLE)]
    variables = {name.removeprefix(_VARIABLE): arrays[name] for name in own}
    return Point(**{name: arrays[name] for name in _POINT}, variables=variables or None)


def _best_if_it_fits(arrays: dict[str, Any], study: Study) -> Point | None:
    sizes = len(arrays.get("vm", ())), len(arrays.get("settings", ()))
    return _best(arrays) if sizes == (len(study.network.buses), len(study.devices)) else None


def _reference_keys(name: str, reference: Reference | None) -> dict[str, float | None]:
    return dict(zip((f"{name}_mw", f"{name}_objective"), reference or (None, None), strict=True))


def _reference(name: str, header: dict[str, Any]) -> Reference | None:
    loss_mw = header[f"{name}_mw"]
    return None if loss_mw is None else Reference(loss_mw, header.get(f"{name}_objective", loss_mw))


def _fingerprint(study: Study) -> str:
    """Hash the problem, and not its name or the file that it came from."""
    network, rules = study.network, study.rules
    budget = -1 if rules.max_moves is None else rules.max_moves
    parts: list[Any] = [[network.base_mva, rules.rule, rules.band, budget, rules.branch_limits]]
    for table, columns in _FINGERPRINTED.items():
        parts += [getattr(getattr(network, table), column) for column in columns.split()]
    parts += [[tap.branch, tap.reciprocal] for tap in study.taps]
    parts += [[shunt.bus] for shunt in study.shunts]
    parts += [[d.controlled_bus, study.direction(d), d.initial, *d.values] for d in study.devices]
    # What a study may lack counts only where it is there, for the same reason.
    optional: list[Any] = [
        [rules.tie_parallel, rules.rebalance, deviation_weight(rules.objective)],
        [number for hold in study.holds for number in (hold.bus, hold.vm, hold.mvar)],
        network.branches.extra_g,
        [shunt.mw_per_mvar for shunt in study.shunts],
        numbers_of_parts(study),
    ]
    parts += [part for part in optional if any(part)]
    if rules.max_actions is not None:
        parts += vars(study.set_points).values()
    digest = hashlib.sha256()
    for part in parts:
        # Single precision forgives a reader's last digit, and adding 0 merges -0 with 0.
        digest.update((np.asarray(part, dtype="<f4") + 0).tobytes() + b"|")
    later = {name: value for name, value in rules.changes.items() if name not in _RULES_AS_NUMBERS}
    if rules.objective == "l-index":  # it has no weight of the deviation to stand for it
        later["objective"] = rules.objective
    if later:
        digest.update(json.dumps(later, sort_keys=True).encode())
    if study.changed_model:
        digest.update(study.changed_model.digest.encode())
    return digest.hexdigest()
