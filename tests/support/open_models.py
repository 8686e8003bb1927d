"""Users' constraints for tests, and plain solves of exported models."""

import os
from datetime import date
from importlib.util import find_spec

import highspy
import pytest

import tieline
from tieline.runner.step_model import as_one_model
from tieline_shared.formulation.user.in_force import InForce
from tieline_shared.plugins import declared
from tieline_shared.solve.recording import recording

needs_scip = pytest.mark.skipif(
    find_spec("pyscipopt") is None and os.environ.get("CI") != "true",
    reason="PySCIPOpt is not installed",
)


def in_force(step, *functions, also=(), province=None):
    """Each function is a constraint of its own name, in `step` and the steps in `also`."""
    named = [tieline.constraint(f.__name__, [step, *also])(f) for f in functions]
    return InForce([declared(f) for f in named], step, date(2026, 7, 15), province)


def shadow_prices(result):
    return {(p.first_period, p.last_period): p.shadow_price for p in result.constraints}


def exported(clear):
    """What a function returns, and the model that it solved."""
    with recording() as recorded:
        result = clear()
    return result, as_one_model(recorded)


def by_highs(path, gap=0.0):
    """The objective and bound of a file, with none of Tieline's code."""
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", gap)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    info = solver.getInfo()
    is_lp = info.mip_node_count < 0
    return info.objective_function_value, (
        info.objective_function_value if is_lp else info.mip_dual_bound
    )


def by_scip(path, gap=0.0):
    from pyscipopt import Model

    solver = Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParam("limits/gap", gap)
    solver.optimize()
    assert solver.getStatus() in ("optimal", "gaplimit")
    return solver.getObjVal(), solver.getDualbound()


def optimum(model, folder):
    tieline.write_model(model, folder / "model.lp")
    return by_highs(folder / "model.lp")[0]
