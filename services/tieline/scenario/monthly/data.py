"""A scenario's monthly markets, as loaded."""

from datetime import date

from tieline.scenario.monthly.settings import DeviationStage, MonthlySettings
from tieline_shared.schema.base import Model
from tieline_shared.schema.monthly_inputs import AgentYear, MonthlyOrder, Tier

_WITHOUT_A_CALENDAR = DeviationStage(rule="guangdong")


class DatedOrder(Model):
    month: int | None
    """Null is every month for which the participant has no rows of its own."""
    order: MonthlyOrder


class MonthlyData(Model):
    settings: MonthlySettings
    orders: list[DatedOrder]
    agent_years: list[AgentYear]
    plants: dict[str, dict[str, float]]
    """By unit: the cells of its row in monthly_plants that are filled."""
    own_rules: dict[str, list[Tier]]

    def orders_in(self, month: date) -> list[MonthlyOrder]:
        dated = [row.order for row in self.orders if row.month == month.month]
        names = {order.participant for order in dated}
        standing = (row.order for row in self.orders if row.month is None)
        return dated + [order for order in standing if order.participant not in names]

    def deviation_stage(self, province: str, month: date) -> DeviationStage:
        begun = [
            stage
            for stage in self.settings.deviation
            if stage.from_month <= month and province in (stage.provinces or [province])
        ]
        # Among rows that began together, one that names provinces wins, and then the last.
        begun.sort(key=lambda stage: (stage.from_month, bool(stage.provinces)))
        return begun[-1] if begun else _WITHOUT_A_CALENDAR
