"""How a price changes along a link of the national market."""

from tieline_shared.schema.assets import Link


def price_after(link: Link, yuan_per_mwh: float) -> float:
    """At the receiving end, given the price at the sending end."""
    return yuan_per_mwh / _paid_share(link) + link.tariff_yuan_per_mwh


def price_before(link: Link, yuan_per_mwh: float) -> float:
    """At the sending end, given the price at the receiving end."""
    return (yuan_per_mwh - link.tariff_yuan_per_mwh) * _paid_share(link)


def _paid_share(link: Link) -> float:
    # A loss inside the tariff is not charged twice: the link buys what it loses.
    return 1.0 if link.tariff_includes_loss else 1 - link.loss_rate
