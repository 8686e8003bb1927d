"""The Redis transport: a server, and the service processes of one run."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from tieline.clock.call_graph import CallGraph
from tieline.clock.early_switchboard import Capacity, EarlySwitchboard
from tieline.clock.journal import Journal
from tieline.clock.over_redis.link import RedisLink, check_server
from tieline.clock.over_redis.switchboard import RedisSwitchboard
from tieline.clock.switchboard import Answerer, Switchboard
from tieline.runner.cards import plugins_inside
from tieline.runner.machine import usable_cores
from tieline.runner.plan import RunPlan
from tieline.runner.processes.stack import SERVICES_LOG, local_stack
from tieline_shared.bus.address import chosen_url, without_password
from tieline_shared.bus.worker.forks import CAN_FORK
from tieline_shared.errors import InputError
from tieline_shared.schema import streams
from tieline_shared.schema.stages import SERVICES

_UNIT_PERIODS_TO_SHARE = 5000
_MOST_UNASKED_REPLICAS = 8
_CROWDED_CONSUMER_PERIODS = 500_000


def redis_transport(
    plan: RunPlan, tell: Callable[[str], None]
) -> Callable[[str, Journal, Answerer], AbstractContextManager[Switchboard]]:
    """Checks the server now, and gives what starts the services later."""
    options, url = plan.options, chosen_url(plan.options.redis)
    external = {*options.external, *(SERVICES if "all" in options.external else ())}
    if url:
        check_server(url, options.timeout_s, tell, [streams.calls(s) for s in external - {"all"}])
    # The regional service also takes the bids in.
    local = {
        s: _replicas(plan, s) for s in SERVICES if s in (plan.services | {"regional"}) - external
    }
    _check_plugins_reach(plan, set(local))
    cards = plan.cards

    def switchboard(
        link: RedisLink, run: str, journal: Journal, feed: Answerer
    ) -> RedisSwitchboard:
        # In a paced run, when a call is sent decides whether it makes its gate.
        # A participant's own program must be asked once only, and in market order.
        if options.speed or plan.programs or not local:
            return RedisSwitchboard(link, run, journal, feed, cards, external)
        graph = CallGraph(plan.agenda, [p.name for p in plan.scenario.system.provinces], journal)
        capacity = Capacity(local, max(usable_cores(), options.replicas or 1))
        return EarlySwitchboard(
            link, run, journal, feed, cards, external, graph, plan.faults, capacity
        )

    @contextmanager
    def running(run: str, journal: Journal, feed: Answerer) -> Iterator[Switchboard]:
        with (
            (options.out / SERVICES_LOG).open("ab") as log,
            local_stack(url, log, tell) as stack,
            closing(RedisLink(stack.url, options.timeout_s, tell, not (url or external))) as link,
        ):
            board = switchboard(link, run, journal, feed)
            # What an interrupted run left in a shared server is stale.
            link.insist(board.clear)
            try:
                stack.share_imports(local)
                for service, replicas in local.items():
                    files = plan.loaded.files if cards[service].plugins else []
                    stack.start_service(service, run, replicas, options.solve_timeout_s, files)
                if external:
                    tell(f"external services connect to {without_password(stack.url)}")
                for service in local if options.speed else ():
                    stack.await_service(service, run, local[service])
                yield board
            finally:
                stack.stop_services()
                link.try_briefly(board.clear)

    return running


def _replicas(plan: RunPlan, service: str) -> int:
    """As many as can have a call at once, where that saves more than starting a replica costs."""
    if plan.options.replicas:
        return plan.options.replicas
    system, days = plan.scenario.system, plan.scenario.days
    if not CAN_FORK and len(system.units) * system.periods * days < _UNIT_PERIODS_TO_SHARE:
        return 1
    # Each replica would hold its own copy of a crowded gate's result.
    if len(system.consumers) * system.periods > _CROWDED_CONSUMER_PERIODS:
        return 1
    # Other days' checks go on beside a D-2 clearing, and their real time beside a pre-clearing.
    days_at_once = min(days, 2)
    at_once = {"provincial": days_at_once * len(system.provinces), "regional": days_at_once}
    return min(at_once.get(service, 1), usable_cores(), _MOST_UNASKED_REPLICAS)


def _check_plugins_reach(plan: RunPlan, local: set[str]) -> None:
    for service, plugins in plugins_inside(plan.scenario.system, plan.loaded).items():
        for plugin in plugins:
            if service in local and plugin in plan.loaded.objects:
                raise InputError(
                    f"the {plugin.kind} {plugin.name!r} runs in the {service} service, which is "
                    "another process: give the file that declares it, or pass in_process=True"
                )
