from contextlib import contextmanager


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except docker.errors.DockerException:
        return False


@contextmanager
def any_server(folder):
    """A container where a Docker engine answers, and the embedded server elsewhere."""
    if _docker_answers():
        from testcontainers.redis import RedisContainer

        with RedisContainer("redis:7.4") as container:
            yield f"redis://{container.get_container_host_ip()}:{container.get_exposed_port(6379)}"
    else:
        from tieline.runner.stack import local_stack

        with (folder / "redis.log").open("ab") as log, local_stack(None, log, print) as stack:
            yield stack.url
