"""One whole proof: choose the relaxation, grow the tree, and tell when and why to stop."""

import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from hybrid.bound.choices import Domain
from hybrid.bound.effort import estimated_seconds
from hybrid.bound.solves import Solves
from hybrid.bound.tree import Tree
from hybrid.grid import Ints
from hybrid.outcome.incumbent import Incumbent
from hybrid.outcome.records.bound import Bound, BoundStep, Kind, ProofEnding, gap_percent

DEFAULT_GAP = 0.01  # percent

# Effort is planned in estimated seconds, so that without a time limit a run can be repeated.
DEFAULT_SECONDS = 20.0  # for all solves but the first of each kind, unless a gap is asked for
MAX_SOLVE_SECONDS = 120.0  # for one semidefinite solve
_QUICK_SECONDS = 0.15  # a quicker one is not worth a solve of the cone before it
_ROUND_SECONDS = 60.0
# The proof gives up where, after so long, doubling the effort closes less than a share of the gap.
PATIENCE_SECONDS = 120.0
_MIN_PROGRESS, _MIN_TIMED_PROGRESS = 0.1, 0.03  # the second holds under a time limit

_TOLERANCES = 1.2  # no gap is aimed for below so many times what the verifier's tolerances leave
_MARGIN = 0.01  # of the gap, so that rounding cannot undo it

_CAPPED = ": the verifier's tolerances and the relaxation leave that much at the best settings"
_UNSPLIT = ": neither a split nor a narrower range raises the bound"
_SLOW = ": doubling the effort closed little of it"
_LEFT = (
    " With that point's settings fixed, the network's relaxation leaves {:.3g} %, and anything more"
    " lies in the choice of settings."
)


class ContradictionError(RuntimeError):
    """The proof rules out a verified point, so one of the two is wrong, by a fault of ours."""


class Proof:
    """`suggest` gets the levels that a node points to, and may improve the incumbent."""

    def __init__(
        self,
        incumbent: Incumbent,
        gap: float | None,
        suggest: Callable[[Ints], None] | None = None,
        progress: Callable[[BoundStep], None] | None = None,
    ) -> None:
        self._incumbent, self._clock = incumbent, incumbent.clock
        self._gap, self._suggest, self._progress = gap, suggest, progress
        self._target = DEFAULT_GAP if gap is None else gap
        self._bound_mw = -math.inf
        self._kind: Kind = "cone"
        self._nodes = 0
        self._history: list[BoundStep] = []
        self._fixed: bytes | None = None  # the last settings that were bounded on their own
        self._capped = False  # their bound falls short of the gap
        self._own_gap: float | None = None  # at those settings, before any tightening
        self._why_stalled = ""

    def run(self, executor: Executor | None = None) -> Bound | None:
        """Return None where nothing was proven in the time left."""
        study, clock = self._incumbent.study, self._clock
        if clock.expired:
            return None
        start, seconds = clock.elapsed, estimated_seconds(study)
        affordable = seconds["semidefinite"] <= min(MAX_SOLVE_SECONDS, clock.remaining)
        quick = affordable and seconds["semidefinite"] < _QUICK_SECONDS
        kind: Kind = "semidefinite" if quick else "cone"
        solves = Solves(study, kind, clock, executor)
        whole = solves.choices.whole()
        whole = whole and solves.relaxation.propagation.narrowed(whole)
        ending: ProofEnding = "infeasible"
        if whole is None:
            self._record(math.inf, kind, 0)
        else:
            if affordable and not quick:
                # The cone's bound comes soon, and is kept if the clock stops the next solve.
                self._record(solves.least_losses([whole], math.inf)[0].bound_mw, kind, 1)
                kind = "semidefinite"
                solves = Solves(study, kind, clock, executor)
            ending = self._grow(solves, whole, kind, seconds[kind])
            self._incumbent.warnings += solves.runner.warnings
        if self._bound_mw == -math.inf:
            return None
        return Bound(
            loss_mw=self._bound_mw,
            relaxation=self._kind,
            seconds=clock.elapsed - start,
            nodes=self._nodes,
            ending=ending,
            message=self._message(ending),
            history=tuple(self._history),
        )

    @property
    def _loss_mw(self) -> float | None:
        return self._incumbent.best[1].loss_mw if self._incumbent.best else None

    @property
    def _reached(self) -> float:
        """The gap that is proven, in percent."""
        return math.inf if self._loss_mw is None else gap_percent(self._loss_mw, self._bound_mw)

    def _grow(self, solves: Solves, whole: Domain, kind: Kind, seconds: float) -> ProofEnding:
        tree, clock, before = Tree(solves, whole, self._bound_mw), self._clock, self._nodes
        allowed = seconds + DEFAULT_SECONDS if self._gap is None else math.inf
        review_at, reviewed = max(PATIENCE_SECONDS, 16 * seconds), None
        while True:
            left = (allowed - solves.seconds) / seconds
            most = int(min(max(_ROUND_SECONDS / seconds, 4), 64, left))
            for node in tree.weakest(most):
                if self._suggest and node.relaxed and node.relaxed.weights is not None:
                    self._suggest(solves.choices.nearest_levels(node.relaxed.weights))
            if solves.seconds:
                self._record(tree.bound_mw, kind, before + solves.count)
            if self._bound_mw == math.inf:
                return "infeasible"
            if self._reached <= self._target:
                return "gap"
            if clock.expired:
                return "interrupted" if clock.interrupted else "timeout"
            # Past a node that cannot be split, the others can only offer a better point.
            if not tree.weakest(most) or (tree.bound_mw == tree.unsplit_mw and not self._suggest):
                at_cap = self._capped and tree.bound_mw == tree.cutoff_mw
                self._why_stalled = _CAPPED if at_cap else _UNSPLIT
                return "stalled"
            if solves.seconds and left < 2:
                return "effort"
            if solves.seconds >= review_at:
                least = _MIN_PROGRESS if clock.limit == math.inf else _MIN_TIMED_PROGRESS
                if reviewed is not None and self._reached >= (1 - least) * reviewed:
                    self._why_stalled = _SLOW
                    return "stalled"
                review_at, reviewed = 2 * solves.seconds, self._reached
            self._aim(tree, solves, whole)
            tree.expand(most)

    def _aim(self, tree: Tree, solves: Solves, whole: Domain) -> None:
        """Lower the cutoff to the gap's, or further where the verifier's tolerances deny that.

        The relaxation of the best point's own settings shows that, and what no split can close.
        """
        if self._incumbent.best is None:
            return
        point, verdict = self._incumbent.best
        loss_mw = verdict.loss_mw
        cutoff_mw = loss_mw - (1 - _MARGIN) * self._target / 100 * abs(loss_mw)
        tree.cutoff_mw = min(tree.cutoff_mw, cutoff_mw)
        if not solves.seconds or point.settings.tobytes() == self._fixed:
            return
        self._fixed = point.settings.tobytes()
        pairs = zip(self._incumbent.study.devices, point.settings, strict=True)
        levels = [abs(np.array(device.values) - value).argmin() for device, value in pairs]
        own = solves.choices.at_levels(whole, np.array(levels, dtype=np.int64))
        assert own is not None  # the point is in it
        best = solves.least_losses([own], math.inf)[0]
        self._check(best.bound_mw)
        if best.weights is None:
            return
        self._own_gap = gap_percent(loss_mw, best.bound_mw)
        least_mw = min(loss_mw - best.bound_mw, _TOLERANCES * best.tolerance_mw)
        self._capped = loss_mw - least_mw < cutoff_mw
        if self._capped:
            tree.cutoff_mw = min(tree.cutoff_mw, loss_mw - (1 + _MARGIN) * least_mw)
        tree.narrowing.unsplittable_mw = tree.cutoff_mw - best.bound_mw

    def _record(self, bound_mw: float, kind: Kind, nodes: int) -> None:
        self._nodes = nodes
        self._check(max(bound_mw, self._bound_mw))
        if bound_mw > self._bound_mw:
            self._bound_mw, self._kind = bound_mw, kind
        if not math.isfinite(self._bound_mw):
            return
        step = BoundStep(
            seconds=self._clock.elapsed, bound_mw=self._bound_mw, loss_mw=self._loss_mw, nodes=nodes
        )
        if not self._history or step.bound_mw > self._history[-1].bound_mw:
            self._history.append(step)
        if self._progress:
            self._progress(step)

    def _check(self, bound_mw: float) -> None:
        """Hold a bound against the best point, which lies in the domain that it is for."""
        if self._loss_mw is not None and bound_mw > self._loss_mw:
            raise ContradictionError(
                f"its bound of {bound_mw:.6f} MW is above the verified loss of "
                f"{self._loss_mw:.6f} MW, which is a fault in hybrid"
            )

    def _message(self, ending: ProofEnding) -> str:
        if ending == "infeasible":
            return "It is proven that no point meets the limits and the rules."
        # A comparison's runs share one bound, so the loss that the gap is for is named.
        best = f"for the best loss, {self._loss_mw or 0:.4f} MW"
        if ending == "gap":
            return f"A gap of {self._target:g} % is proven {best}."
        cause = {
            "effort": "The proof spent its default effort",
            "stalled": "The proof came to its end",
            "timeout": "The time for the proof ran out",
            "interrupted": "The proof was interrupted",
        }[ending]
        if self._loss_mw is None:
            return f"{cause}: it neither found a point nor showed that none exists."
        short = "" if self._gap is None else f", short of the {self._gap:g} % asked for"
        message = f"{cause} at a gap of {self._reached:.3g} % {best}{short}{self._why_stalled}."
        if self._own_gap is None or self._why_stalled == _CAPPED:
            return message
        return message + _LEFT.format(self._own_gap)
