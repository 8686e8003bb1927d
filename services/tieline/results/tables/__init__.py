"""Every table that is computed from the log. Each becomes `<name>.csv`."""

from tieline.results.tables import (
    constraints,
    economics,
    money,
    monthly,
    schedules,
    security,
    timeline,
    trading,
)
from tieline.results.tables.table import ResultTable

TABLES = {
    table.name: table
    for module in (trading, schedules, security, constraints, money, economics, monthly, timeline)
    for table in vars(module).values()
    if isinstance(table, ResultTable)
}
