"""MATPOWER's own names for columns, and those of its functions that case files call."""

from collections.abc import Callable, Sequence

from tieline.files.matpower.matlab.tokens import CodeError
from tieline.files.matpower.matlab.values import Label, Matrix, Struct, Value, as_matrix


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What each function returns, in its order. That is not always the order of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
CONSTANTS = {name: n for names in INDEX_FUNCTIONS.values() for name, n in names.items()}
# The field in which `toggle_dcline` leaves its state. No MATLAB name has a space.
DC_LINES_SWITCH = "dcline switch"


def scale_load(arguments: Sequence[Value], line: int) -> Value:
    match arguments:
        case [Matrix(factor), Struct({"bus": bus, "gen": gen}) as case] if factor.size == 1:
            bus, units = as_matrix(bus), as_matrix(gen).numbers
        case _:
            raise CodeError("scale_load is supported only as scale_load(factor, mpc)")
    pd, qd, pmax, pmin = (CONSTANTS[name] - 1 for name in ("PD", "QD", "PMAX", "PMIN"))
    if units.shape[1] > pmin and ((units[:, pmin] < 0) & (units[:, pmax] == 0)).any():
        raise CodeError("scale_load is not supported in a case with dispatchable loads")
    numbers = bus.numbers.astype(float)
    numbers[:, pd : qd + 1] *= factor
    return case.with_field("bus", Matrix(numbers, bus.lines), line)


def toggle_dcline(arguments: Sequence[Value], line: int) -> Value:
    match arguments:
        case [Struct({"dcline": _}) as case, Label(str(state))] if state.lower() in ("on", "off"):
            return case.with_field(DC_LINES_SWITCH, Label(state.lower()), line)
    raise CodeError("toggle_dcline needs a case with mpc.dcline, and 'on' or 'off'")


def struct(arguments: Sequence[Value], line: int) -> Value:
    made = Struct()
    for i in range(0, len(arguments), 2):
        match arguments[i : i + 2]:
            case [Label(str(name)), value]:
                made = made.with_field(name, value, line)
            case _:
                raise CodeError("struct needs pairs of a name and a value")
    return made


STRUCT_FUNCTIONS: dict[str, Callable[[Sequence[Value], int], Value]] = {
    function.__name__: function for function in (scale_load, toggle_dcline, struct)
}
