"""Ipopt's options for each kind of start."""

from collections.abc import Mapping

_COMMON = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or a stray ipopt.opt would change the results
    "bound_relax_factor": 0,  # never spend the verifier's tolerance
    "tol": 1e-7,
    "constr_viol_tol": 1e-7,
    "compl_inf_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_compl_inf_tol": 1e-5,
    "acceptable_tol": 1e-5,
    "acceptable_iter": 3,
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_COLD = {"mu_strategy": "adaptive"}
# With the settings free the cost is flat and not convex in many directions. Correcting the inertia
# for all of them makes Ipopt crawl; testing the curvature of each step alone does not.
_FLAT = _COLD | {"neg_curv_test_tol": 1e-11}
_WARM = {
    "mumps_scaling": 0,  # quicker, but far from a solution the factors can fill in for seconds
    "warm_start_init_point": "yes",
    "mu_init": 1e-7,
    "warm_start_bound_push": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-7,
}
# A solution is left where it is, and judged by the tolerance that any other solve may end with.
_FINAL = _WARM | {
    "tol": _COMMON["acceptable_tol"],
    "mu_init": 1e-8,
    "warm_start_bound_push": 1e-14,
    "warm_start_mult_bound_push": 1e-12,
}
# Many limits bind or let go on the way from a far point, which a tiny barrier would make slow.
_FAR = _WARM | {
    "mu_strategy": "adaptive",
    "mu_init": 1e-3,
    "warm_start_bound_push": 1e-3,
    "warm_start_bound_frac": 5e-3,
    "warm_start_slack_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1.0,
}


def _rough(barrier_mw: float, violation: float, *, warm: bool) -> dict[str, object]:
    """Leave the barrier standing, which keeps the problem convex and the point off its limits.

    After a change of bounds the next solution is then a few iterations away.
    """
    return {
        "neg_curv_test_tol": 1e-11,
        "mu_init": barrier_mw if warm else 0.1,
        "mu_target": barrier_mw,
        "tol": 1e3,
        "dual_inf_tol": 1.0,
        "constr_viol_tol": violation,
        "compl_inf_tol": 5 * barrier_mw,
        "acceptable_iter": 0,
        "bound_push": 1e-3,
        "bound_frac": 1e-3,
        "bound_mult_init_method": "mu-based",
        "warm_start_init_point": "yes" if warm else "no",
        "warm_start_bound_push": 1e-6,
        "warm_start_mult_bound_push": 1e-6,
    }


# Ipopt spends dozens of iterations on restoring feasibility before it gives up.
_HASTY = {"max_resto_iter": 0}
_MODES: dict[str, Mapping[str, object]] = {
    "cold": _COLD,
    "flat": _FLAT,
    "final": _FINAL,
    "warm": _WARM,
    "far": _FAR,
    "rough": _rough(1e-3, 1e-2, warm=False),
    "rough-warm": _rough(1e-3, 1e-2, warm=True),
    "rough-sure": _rough(1e-2, 1e-4, warm=True),
}


def options_for(mode: str, *, hasty: bool) -> dict[str, object]:
    return {**_COMMON, **_MODES[mode], **(_HASTY if hasty else {})}
