"""A column is declared once, in its model, and is documented."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import Field

from tests.support.scenario import write_scenario
from tieline.files import Column
from tieline.scenario.tables.columns import TABLES
from tieline.scenario.tables.fields import columns_of
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.base import Model, NonNegative, Side, added

DOCS = Path(__file__).parents[3] / "docs"
# monthly.md links to another page for the columns of these tables.
LINKED_PAGES = {"monthly_agents": "agent.md", "monthly_tiers": "deviation.md"}

LOAD_WITH_A_NEW_FIELD = """
import sys
from tieline_shared.schema import assets
from tieline_shared.schema.base import NonNegative

class Unit(assets.Unit):
    auxiliary_mw: NonNegative = 2

assets.Unit = Unit
from tieline.scenario.load import load_scenario
print([unit.auxiliary_mw for unit in load_scenario(sys.argv[1]).system.units])
"""


def test_a_new_field_of_unit_is_read_from_units_csv(tmp_path):
    units = "name,bus,max_mw,cost_yuan_per_mwh,auxiliary (kW)\na,n1,300,200,5000\nb,s1,300,400,\n"
    command = [sys.executable, "-c", LOAD_WITH_A_NEW_FIELD, write_scenario(tmp_path, units=units)]
    assert subprocess.check_output(command, text=True).strip() == "[5.0, 2.0]"


def test_a_field_gives_its_kind_unit_default_and_bounds():
    class Contract(Model):
        side: Side
        fee_yuan_per_mwh: NonNegative | None = added(None)
        firm_share: float = Field(default=1, gt=0, le=1)
        notice_h: int = 4
        ramp_mw_per_h: float

    assert columns_of(Contract) == (
        Column("side", "choice", choices=("buy", "sell")),
        Column("fee_yuan_per_mwh", dimension="price", default=None, minimum=0),
        Column("firm_share", dimension="share", default=1.0, above=0, maximum=1),
        Column("notice_h", "integer", dimension="hours", default=4),
        Column("ramp_mw_per_h"),
    )


def test_a_field_that_fits_no_cell_is_not_skipped_silently():
    with pytest.raises(TypeError, match="initial"):
        columns_of(Unit)


@pytest.mark.parametrize("table", TABLES)
def test_the_docs_mention_every_column(table):
    page = "markets/monthly.md" if table.startswith("monthly_") else "scenario.md"
    text = (DOCS / page).read_text(encoding="utf-8")
    if linked := LINKED_PAGES.get(table):
        assert f"]({linked}#" in text
        text += (DOCS / "markets" / linked).read_text(encoding="utf-8")
    names = {table, *(column.name for column in TABLES[table].columns)}
    assert names - set(re.findall(r"\w+", text)) == set()
