"""Builders for the monthly markets' tests."""

import json

from tieline.cli.main import main
from tieline_shared.schema.monthly_inputs import MonthlyOrder


def order(name, side, mwh, price, min_accept=0.0, province="A"):
    return MonthlyOrder(
        participant=name,
        province=province,
        side=side,
        mwh=mwh,
        price_yuan_per_mwh=price,
        min_accept=min_accept,
    )


class Command:
    """Runs one command in this process, on a table given as text."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def file(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def _run(self, *args):
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as refusal:
            status = refusal.code
        return status, *self._capsys.readouterr()

    def text(self, *args):
        status, out, err = self._run(*args)
        assert status == 0, err
        return out

    def json(self, *args):
        return json.loads(self.text(*args, "--json"))

    def error(self, *args, status=2):
        found, out, err = self._run(*args)
        assert (found, out) == (status, "")
        return err


# Additions to the scenario of tests.support.scenario.
TABLES = {
    "consumers": "name,province,kind,load_share\n"
    "grid,S,grid,0.2\nagent,S,agent,0.2\nmill,S,user,0.6\n"
}
AGENT = "[monthly.agents.S]\npriority_price_yuan_per_mwh = 300\n"


def agent_table(hydro_mwh):
    header = (
        "province,month,priority_load_mwh,agent_load_mwh,market_load_mwh,hydro_mwh,wind_solar_mwh"
    )
    rows = (f"S,{n},14400,18000,72000,{hydro_mwh},0" for n in range(1, 13))
    return {"monthly_agents": "\n".join([header, *rows])}
