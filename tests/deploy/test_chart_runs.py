"""The binary, started with the arguments, variables and files that the chart rendered."""

from collections.abc import Callable
from urllib.parse import urlsplit

from conftest import Postgres, World
from pod import Pod, wait_for
from tools import Release

Start = Callable[..., Pod]


def test_the_default_values_start_and_pass_the_helm_test(start: Start) -> None:
    release = Release()
    pod = start(release, {})
    assert (pod.root / "var/lib/botgate/botgate.db").exists()

    url = urlsplit(release.one("Pod")["spec"]["containers"][0]["args"][0])
    [port] = release.named("Service", url.hostname)["spec"]["ports"]
    assert port["port"] == url.port
    assert pod.get(url.path, port["targetPort"])[0] == 200
    assert pod.stop() == 0


def test_a_conversation_outlives_a_recreated_sqlite_pod(world: World, start: Start) -> None:
    release = Release(existingSecrets=["botgate"], config=world.config)
    old = start(release, world.secrets)
    conversation = world.start_conversation()
    world.say(conversation, "before")
    assert old.stop() == 0
    start(release, world.secrets)
    world.say(conversation, "after")


def test_production_replicas_share_users_and_roll(
    world: World, postgres: Postgres, start: Start
) -> None:
    release = Release("production", config=world.config)
    secrets = {**world.secrets, "botgate-postgresql": {"url": postgres.url}}
    old = [start(release, secrets, f"old-{n}") for n in range(release.deployment["replicas"])]
    wait_for("a user each", lambda: [pod.connected_users() for pod in old] == [1, 1])
    conversation = world.start_conversation()
    world.say(conversation, "before")

    for number, pod in enumerate(old):
        start(release, secrets, f"new-{number}")
        assert pod.stop() == 0
        world.say(conversation, f"after {number}")


def test_all_options_run_and_a_store_outage_fails_only_readiness(
    world: World, postgres: Postgres, start: Start
) -> None:
    # The binary has no command API yet. Once it has, drop `commands` and call that port here.
    off = {"enabled": False, "ingress": {"enabled": False}}
    release = Release("all-options", config=world.config, commands=off)
    pod = start(release, {**world.secrets, "botgate-postgresql": {"uri": postgres.url}})
    world.say(world.start_conversation(), "hello")

    postgres.stop()
    wait_for("readiness to fail", lambda: pod.probe("readiness") == 503)
    assert (pod.probe("liveness"), pod.probe("startup")) == (200, 200)


# The binary has no `proxy` command yet. Once it has, run Release("proxy") here: give `config` the
# world's `platform` and `tls` and a loopback backend, add the Secret `proxy-tls` (tls.crt, tls.key,
# ca.crt), and call pod.addresses[pod.ports["proxy"]].
