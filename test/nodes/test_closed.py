"""Where nodes listen, by the sockets that they hold, on hosts that are network namespaces."""

import os
import subprocess
import sys

import pytest

import listener
from cloud_radar_ros.runtime.processes.supervisor import child_command
from namespaces import Hosts, UnavailableError

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PATIENCE_S = 60


def call(host, *command):
    return subprocess.run(["ip", "netns", "exec", host, *command], check=True, capture_output=True, text=True).stdout


class Network:
    """friend ─ home ─ stranger. Programs on one host share its memory, as they would on a real one."""

    def __init__(self, hosts, site, until):
        self._hosts, self._site, self._until = hosts, str(site), until
        self.home, self.friend, self.stranger = map(hosts.add, ("home", "friend", "stranger"))
        self.to_friend, self.at_friend = hosts.join(self.home, self.friend)
        self.to_stranger, self.at_stranger = hosts.join(self.home, self.stranger)
        ports = self.to_friend, self.at_friend, self.to_stranger, self.at_stranger
        # Fast DDS takes only those that are up as it starts, which the kernel may tell a second late.
        until(lambda: all("state UP" in call(port.namespace, "ip", "link", "show", port.device) for port in ports))

    def start(self, command, host=None, **variables):
        environment = {name: value for name, value in os.environ.items() if name != RANGE} | variables
        if host:
            return self._hosts.start(host, command, env=environment)
        process = subprocess.Popen(["ip", "netns", "exec", self.home, *command], env=environment)
        self._hosts.callback(process.wait, PATIENCE_S)
        self._hosts.callback(process.terminate)
        return process

    def run(self, *arguments, **where):
        return self.start(child_command("cloud_radar_ros.cli.main", ["run", self._site, *arguments]), **where)

    def hears(self, host=None, **variables):
        return self.start([sys.executable, listener.__file__], host, **variables).wait(PATIENCE_S) == 0

    def addresses(self, processes):
        """Of every TCP and UDP socket at home, once so many processes have some."""

        def sockets():
            rows = [line.split() for line in call(self.home, "ss", "-Htuanp").splitlines()]
            return len({row[-1].split("pid=")[-1].split(",")[0] for row in rows}) >= processes and rows

        return {row[4].rpartition(":")[0] for row in self._until(sockets)}


@pytest.fixture
def network(ros, small_site, until):
    with Hosts() as hosts:
        try:
            made = Network(hosts, small_site, until)
        except UnavailableError as error:
            pytest.skip(str(error))
        yield made


def test_a_run_listens_on_loopback_alone_and_users_nodes_on_its_host_hear_it(network):
    network.run()
    assert network.hears()  # ROS's default range, which announces itself only by multicast
    assert network.hears(**{RANGE: "LOCALHOST"})
    assert network.addresses(processes=5) == {"127.0.0.1"}


def test_a_node_on_its_own_does_the_same_also_with_shared_memory(network, small_site):
    command = child_command("cloud_radar_ros.nodes.edge_server", ["--ros-args", "-p", f'site:="{small_site}"'])
    node = network.start(command, FASTDDS_BUILTIN_TRANSPORTS="DEFAULT")
    assert network.hears()
    assert network.addresses(processes=1) == {"127.0.0.1"}
    assert "/dev/shm/fast" in call(network.home, "cat", f"/proc/{node.pid}/maps")


@pytest.mark.parametrize("peer", ["nearby", "beyond a gateway"])
def test_with_peers_it_listens_only_on_the_way_to_them(network, peer):
    address = network.at_friend.address
    if peer == "beyond a gateway":
        address = "10.77.9.9"
        call(network.friend, "ip", "address", "add", f"{address}/32", "dev", network.at_friend.device)
        call(network.friend, "ip", "address", "delete", f"{network.at_friend.address}/30", "dev", "link1")
        call(network.friend, "ip", "route", "add", network.to_friend.address, "dev", "link1")
        call(network.home, "ip", "route", "add", address, "via", address, "dev", "link1", "onlink")
    network.run("--only", "hub", "--peers", address)
    assert network.hears(network.friend, ROS_STATIC_PEERS=network.to_friend.address, **{RANGE: "LOCALHOST"})
    assert network.hears(**{RANGE: "LOCALHOST"})
    assert network.addresses(processes=2) == {"127.0.0.1", network.to_friend.address}


def test_a_peer_without_a_route_is_named(network, capfd):
    assert network.run("--only", "hub", "--peers", "10.77.9.9").wait(PATIENCE_S) == 2
    assert "no route leads to 10.77.9.9" in capfd.readouterr().err


@pytest.mark.parametrize("setting", ["range", "static peers"])
def test_a_user_can_open_it(network, setting):
    if setting == "range":
        for port in (network.to_stranger, network.at_stranger):
            call(port.namespace, "ip", "link", "set", port.device, "multicast", "on")
        network.run("--only", "hub", **{RANGE: "SUBNET"})
    else:
        network.run("--only", "hub", ROS_STATIC_PEERS=network.at_stranger.address)
    assert network.hears(network.stranger)
    assert "0.0.0.0" in network.addresses(processes=2)


def test_a_second_node_on_another_host_gives_way(network, capfd):
    first = network.run("--only", "hub", "--peers", network.at_friend.address)
    assert network.hears(**{RANGE: "LOCALHOST"})
    second = network.run("--only", "hub", "--peers", network.to_friend.address, host=network.friend)
    assert second.wait(PATIENCE_S) == 2
    assert "another edge_server_hub already runs on another host" in capfd.readouterr().err
    assert first.poll() is None
