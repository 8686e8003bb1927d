"""A bare redis-py consumer that validates each bid and acknowledges it: STREAM GROUP."""

import gc
import os
import sys

from redis import Redis

from tieline_shared.schema.events import Reply


def main(stream: str, group: str) -> None:
    # As in every Tieline command, and so in the service that this is compared with.
    gc.set_threshold(100_000)
    client = Redis.from_url(os.environ["TIELINE_REDIS_URL"])
    while True:
        for _, entries in client.xreadgroup(group, "bare", {stream: ">"}, count=200, block=1000):
            for _, fields in entries:
                Reply.model_validate_json(fields[b"json"])
            client.xack(stream, group, *(entry for entry, _ in entries))


if __name__ == "__main__":
    main(*sys.argv[1:])
