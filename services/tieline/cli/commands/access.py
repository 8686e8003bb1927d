"""`tieline access`: a Redis user for one participant's own program."""

import argparse

from tieline.cli.arguments import add_redis
from tieline.cli.output import print_json, say
from tieline.runner.programs.access import grant, revoke
from tieline.scenario.sources import name_fault
from tieline_shared.bus.address import chosen_url
from tieline_shared.errors import InputError
from tieline_shared.schema import streams


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("participant", help="a unit's or consumer's name, as in the scenario")
    add_redis(parser, "the server, as a user that may manage users")
    standby = "a server that takes over in a failover, to get the same user; may be repeated"
    add("--standby", action="append", default=[], metavar="URL", help=standby)
    add("--revoke", action="store_true", help="remove the user and its streams")


def run(args: argparse.Namespace) -> int:
    name, primary = args.participant, chosen_url(args.redis)
    if primary is None:
        raise InputError(f"give the server with --redis URL or in {streams.URL_VARIABLE}")
    if fault := name_fault(name):
        raise InputError(fault)
    urls = [primary, *filter(None, map(chosen_url, filter(None, args.standby)))]
    if args.revoke:
        revoke(name, urls)
        say(f"{name} has no access now")
        if args.json:
            print_json({"participant": name, "revoked": True})
        return 0
    url = grant(name, urls, lambda text: say(f"warning: {text}"))
    if args.json:
        own_streams = {"views": streams.views(name), "orders": streams.orders(name)}
        print_json({"participant": name, "url": url, **own_streams})
    else:
        print(url)
    return 0
