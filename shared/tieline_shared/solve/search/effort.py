"""How hard HiGHS's own search for a commitment works, as sets of its options."""

Options = dict[str, bool | int | float]

# HiGHS's own heuristics, restarts and strong branching took three quarters of a province's solve,
# and our own searches already hand it a good commitment.
LEAN: Options = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
}

THOROUGH: Options = dict.fromkeys(LEAN, True) | {
    "mip_heuristic_effort": 0.05,
    "mip_pscost_minreliable": 8,
}

# These only help to find a first commitment.
FROM_A_START = THOROUGH | {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}
