"""The figures of a comparison, on runs whose values are chosen here."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, mannwhitneyu, permutation_test, rankdata

import hybrid
from hybrid.cli.terminal.comparison import show_comparison
from hybrid.outcome.records.options import Options
from hybrid.outcome.records.outages import OutageState
from hybrid.outcome.records.progress import Improvement
from hybrid.outcome.views.rank_tests import holm
from hybrid.outcome.views.samples import run_name


def run(label, value, seed=None, objective="loss"):
    options = Options(label=label, seed=seed, objective=objective)
    if value is None:
        return hybrid.Result(status="infeasible", seconds=2, solves=9, options=options)
    history = (Improvement(seconds=1, solves=3, loss_mw=value),)
    figures = {"loss_mw": value, "objective": value, "moves": 1, "solves": 9, "history": history}
    return hybrid.Result(status="feasible", seconds=2, options=options, **figures)


def compared(objective="loss", **methods):
    """A list holds a method's seeds, and a number is a method that runs once."""
    runs = []
    for label, values in methods.items():
        pairs = enumerate(values) if isinstance(values, list) else [(None, values)]
        runs += [run(label, value, seed, objective) for seed, value in pairs]
    return hybrid.Comparison(case="grid", runs=tuple(runs))


def test_a_run_with_no_point_ranks_last_and_does_not_succeed():
    a, b, c = compared(a=[3, 1, None, 1.0005], b=[None, None], c=2).table().rows
    assert a[1:] == pytest.approx([1, 1.66683, 2.00025, math.inf, 1.15456, 50, 4, 3], abs=1e-5)
    assert b[1:] == [math.inf] * 4 + [None, 0, 2, 0]
    assert c[1:] == [2, 2, 2, 2, None, 0, 1, 1]


def test_a_run_that_never_began_counts_for_nothing():
    outcome = compared(a=[1, 1, None])
    skipped = replace(outcome.runs[2], status="interrupted", seconds=0)
    outcome = replace(outcome, runs=(*outcome.runs[:2], skipped))
    assert outcome.table().rows[0][-3:] == [100, 2, 2]
    assert "2 feasible, 1 not run" in outcome.table("effort").rows[0]


def test_success_and_ties_follow_the_scale_of_the_objective():
    values = {"a": [0.0868] * 6, "b": [0.08685] * 6}
    for objective, success, better in ("loss", 100, "-"), ("deviation", 0, "a"):
        outcome = compared(objective, **values)
        assert (outcome.table().rows[1][6], outcome.table("tests").rows[0][-1]) == (success, better)


def test_many_seeds_get_scipys_rank_sum():
    a, b = list(range(20)), [value + 8.5 for value in range(20)]
    (row,) = compared(b=b, a=a).table("tests").rows
    p = mannwhitneyu(a, b).pvalue
    assert row == pytest.approx(("b", "a", "rank-sum", 16.5, p, p, "a"))


@pytest.mark.parametrize(
    ("a", "b", "p"),
    [
        ([1] * 3, [2] * 3, 2 / 20),  # the normal approximation would give 0.047
        ([1 + 1e-7 * k for k in range(30)], [1.00001 + 1e-7 * k for k in range(30)], 1),
        ([None] * 4, [None] * 4, 1),
        ([1] * 4, [None] * 4, 2 / 70),
        ([1] * 6 + [2], 2, 2 / 2**6),
        ([1] * 6, None, 2 / 2**6),
        ([2] * 6, 2, 1),
    ],
)
def test_p_is_exact_for_few_runs_ties_and_single_runs(a, b, p):
    assert compared(a=a, b=b).table("tests").rows[0][4] == pytest.approx(p)


def test_single_runs_are_not_tested_against_each_other():
    assert not compared(a=1, b=2, c=[3]).table("tests").rows


def test_holm_steps_down_and_never_falls():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_the_band_lies_between_the_quartiles():
    (axes,) = compared(a=[5, 1, 2, 4, 3]).plot("solves").axes
    assert set(axes.lines[0].get_ydata()) == {3}
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {2, 4}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("methods", [{"_a$^$": [1, None, None], "b": None}, {"a": [None] * 2}])
def test_the_plots_say_who_found_no_point(methods):
    for name in "solves", "time", "box":
        figure = compared(**methods).plot(name)
        figure.draw_without_rendering()
        texts = [
            text.get_text().lower() for text in figure.findobj(lambda a: hasattr(a, "get_text"))
        ]
        assert any("no point" in text or "no feasible point" in text for text in texts)


def test_the_terminal_needs_only_80_columns(capsys):
    show_comparison(compared(**{"a" * 25: [12345.6, None], "b" * 25: [12345.7] * 2}))
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    assert any("Success (%)" in line for line in lines)


def test_every_label_gets_a_safe_file_of_its_own():
    labels = ["ga", "GA", "ga-0", "a/b", "a:b", "a b", "a-b", "..", "nul", "7", "é", "è", "x" * 300]
    names = [run_name(run(label, 1, seed)) for label in labels for seed in (None, 0)]
    assert len({name.lower() for name in names}) == len(names)
    assert all(
        len(name) < 80 and name.strip("abcdefghijklmnopqrstuvwxyz0123456789.-") == ""
        for name in names
    )
    assert "nul" not in [name.partition(".")[0] for name in names]


@pytest.mark.parametrize("sizes", [(3, 5), (8, 8), (2, 40), (9, 9), (30, 30), (12, 50)])
@pytest.mark.parametrize("levels", [3, 10_000], ids=["ties", "distinct"])
def test_p_and_the_effect_size_are_scipys(sizes, levels):
    rng = np.random.default_rng(levels + sum(sizes))
    a, b = rng.integers(levels, size=sizes[0]), rng.integers(1.4 * levels, size=sizes[1])
    if math.comb(sum(sizes), sizes[0]) > 15_000:
        p = mannwhitneyu(a, b, method="asymptotic").pvalue
    else:  # with ties the distribution is not symmetric, so both tails count by their distance

        def distance(one, other, axis):
            return abs(np.sum(one, axis) - np.size(one, axis) * (sum(sizes) + 1) / 2)

        ranks = np.split(rankdata([*a, *b]), sizes[:1])
        p = permutation_test(ranks, distance, n_resamples=np.inf, alternative="greater").pvalue
    wins = 100 * mannwhitneyu(b, a).statistic / math.prod(sizes)
    (row,) = compared(a=a.tolist(), b=b.tolist()).table("tests").rows
    assert row[3:5] == pytest.approx((wins, p))


def test_the_sign_test_is_scipys_and_leaves_ties_out():
    (row,) = compared(a=[1] * 9 + [2] * 4 + [3] * 2, b=2).table("tests").rows
    assert row[2:5] == ("sign", pytest.approx(100 * 11 / 15), binomtest(9, 11).pvalue)


def test_runs_between_two_others_do_not_tie_them():
    ladder = [1 + 6e-5 * step for step in range(30)]  # each is tied with its neighbours alone
    (row,) = compared(a=[1] * 30, b=ladder).table("tests").rows
    assert (row[3], row[-1]) == (pytest.approx(100 * 29 / 30), "a")
    assert row[4] < 1e-9


@pytest.mark.parametrize("status", ["feasible", "interrupted"])
def test_a_run_that_was_cut_short_is_in_no_figure(status):
    whole = compared(a=[1, 2, 3], b=[4, 5, 6])
    cut = [replace(run(label, 9, 3), status=status, cut_short=True) for label in "ac"]
    outcome = replace(whole, runs=(*whole.runs, *cut))
    assert outcome.table("tests") == whole.table("tests")
    assert outcome.table().rows[:2] == whole.table().rows
    assert outcome.table("overview").rows[-1] == ["c", *[None] * 5, "cut short"]
    assert "3 feasible, 1 cut short" in outcome.table("effort").rows[0]
    assert [row[-1] for row in outcome.table("runs").rows].count(False) == 2
    assert max(outcome.plot("solves").axes[0].get_ylim()) < 7


def test_a_run_that_leaves_more_outages_ranks_last_whatever_its_loss():
    outcome = compared(cheap=[1, 1], secure=[2, 2])
    status = {"cheap": "insecure", "secure": "secure"}
    runs = [
        replace(one, outages=(OutageState(outage="a", status=status[one.options.label]),))
        for one in outcome.runs
    ]
    outcome = replace(outcome, runs=tuple(runs))
    assert [(row[1], row[6]) for row in outcome.table().rows] == [(math.inf, 0), (2, 100)]
    assert outcome.to_frame("effort")["Outages left"].tolist() == [1, 0]
    assert outcome.to_frame("runs")["success"].tolist() == [False, False, True, True]
