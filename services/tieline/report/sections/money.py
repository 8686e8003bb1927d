"""Who paid whom, over the whole run."""

from collections import Counter
from collections.abc import Mapping

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.ledger_items import item_name
from tieline.report.terms import Colours
from tieline.results.words import Text, joined, words
from tieline_shared.schema.ledger import CLEARING_PREFIX
from tieline_shared.schema.system import System

# By item, payer and payee.
Payments = Mapping[tuple[str, str, str], int]
# A kind of account, and its province or its own name.
Group = tuple[str, str]

ACCOUNTS_LISTED = 200
_FEN_PER_MILLION_YUAN = 1e8
_WHAT_COUNTS = words(
    "Unlike purchase cost, these sums include levies and monthly settlement. "
    "Transfers between clearing accounts are left out.",
    "与购电成本不同，此处包含政府性基金及附加与月度结算，不含清算账户之间的划转。",
)
_KINDS = {
    "consumers": words("consumers", "用户"),
    "generators": words("generators", "发电"),
    "storage": words("Storage", "储能"),
    "grid": words("grid fees", "输配电费"),
    "government": words("Levies", "政府性基金及附加"),
    "unsettled": words("unsettled", "未结算"),
    "link": words("Link fees", "通道输电费"),
    "outside": words("Outside the region", "区外"),
    "region": words("Regional grid", "区域电网"),
}


def money(system: System | None, paid_fen: Payments) -> list[Block | None]:
    if system is None or not paid_fen:
        return [b.note(words("Nothing was settled.", "本次运行没有结算。"))]
    net_fen: Counter[str] = Counter()
    for (_, payer, payee), fen in paid_fen.items():
        net_fen[payer] -= fen
        net_fen[payee] += fen
    return [
        _clearing_check(net_fen),
        _flows(system, net_fen),
        b.note(_WHAT_COUNTS),
        b.row(_by_item(paid_fen), _by_account(net_fen)),
    ]


def _clearing_check(net_fen: Mapping[str, int]) -> Block:
    accounts = [name for name in net_fen if name.startswith(CLEARING_PREFIX)]
    if left := ", ".join(name for name in accounts if net_fen[name]):
        text = words(
            f"These clearing accounts do not end at zero: {left}", f"以下清算账户未结平：{left}"
        )
        return b.alert("bad", text)
    english = f"All {len(accounts)} clearing accounts end at zero, to the fen."
    return b.alert("good", words(english, f"{len(accounts)} 个清算账户全部结平，精确到分。"))


def _groups(system: System) -> dict[str, Group]:
    return {
        **{unit.name: ("generators", unit.province) for unit in system.units},
        **{store.name: ("storage", "") for store in system.storages},
        **{consumer.name: ("consumers", consumer.province) for consumer in system.consumers},
    }


def _other_group(account: str, system: System) -> Group:
    kind, _, rest = account.partition(":")
    return kind, rest if any(province.name == rest for province in system.provinces) else ""


def _flows(system: System, net_fen: Mapping[str, int]) -> Block:
    colours, known = Colours.of(system), _groups(system)
    by_group: Counter[Group] = Counter()
    for account, fen in net_fen.items():
        by_group[known.get(account) or _other_group(account, system)] += fen
    nodes: list[tuple[Text, str]] = [(words("Settlement", "结算"), b.NAVY)]
    links = []
    for (kind, province), fen in sorted(by_group.items()):
        if fen:
            ends = (0, len(nodes)) if fen > 0 else (len(nodes), 0)
            millions = abs(fen) / _FEN_PER_MILLION_YUAN
            links.append((*ends, millions))
            name = joined(province, _KINDS.get(kind, kind), f"{millions:,.2f}")
            nodes.append((name, colours[province]))
    title = words(
        "Net payers on the left and net receivers on the right, million yuan",
        "左为净支付方，右为净收款方（百万元）",
    )
    return b.flows(title, words("million yuan", "百万元"), nodes, links)


def _by_item(paid_fen: Payments) -> Block:
    paid: Counter[str] = Counter()
    received: Counter[str] = Counter()
    for (item, payer, payee), fen in paid_fen.items():
        paid[item] += 0 if payer.startswith(CLEARING_PREFIX) else fen
        received[item] += 0 if payee.startswith(CLEARING_PREFIX) else fen
    items = sorted(paid + received, key=lambda item: (-paid[item] - received[item], item))
    header = [
        words("Item", "科目"),
        words("Collected, yuan", "收取（元）"),
        words("Paid out, yuan", "支付（元）"),
    ]
    return b.table(
        header, [[item_name(item), paid[item] / 100, received[item] / 100] for item in items]
    )


def _by_account(net_fen: Mapping[str, int]) -> Block:
    largest = sorted((a for a in net_fen if net_fen[a]), key=lambda a: (-abs(net_fen[a]), a))
    rows = [[account, net_fen[account] / 100] for account in largest[:ACCOUNTS_LISTED]]
    net = words("Received less paid, yuan", "净收入（元）")
    return b.table([words("Largest accounts", "主要账户"), net], rows)
