"""An FRR router on each node of the grid, each in network and mount namespaces of its own."""
import json
import os
import re
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path
from typing import NamedTuple

from network import CABLES, FOLDER, FORWARDING_PRIORITY, NODES, Cable, neighbours_of, run
from services import until

HOST_PORT = 'host'
# These routers also share a LAN, which is down until a scenario needs it.
LAN = [1, 7, 12]
LAN_SUBNET = '10.2.0.0/24'


class Protocol(NamedTuple):
    name: str
    daemon: str
    node_prefix: str
    # The configuration. Hellos go each second, a neighbour is dead after three, and changes are flooded at once.
    process: str
    settings: str
    interface: str
    point_to_point: str
    passive: str
    overload: str
    # Lists the database's advertisements, each with its sequence number.
    summary: str


PROTOCOLS = {
    'isis': Protocol(
        'IS-IS', 'isisd', 'r', 'router isis lab',
        'lsp-gen-interval 1\nspf-interval 1\nis-type level-2-only\nnet 49.0001.0000.0000.{node:04}.00',
        'ip router isis lab\nisis hello-interval 1\nisis hello-multiplier 3\nisis csnp-interval 2\n'
        'isis metric {metric}',
        'isis network point-to-point', 'ip router isis lab\nisis passive', 'set-overload-bit', 'show isis database'),
    'ospf': Protocol(
        'OSPF', 'ospfd', '10.255.0.', 'router ospf',
        'ospf router-id 10.255.0.{node}\ntimers throttle lsa all 0\ntimers lsa min-arrival 0',
        'ip ospf area 0\nip ospf hello-interval 1\nip ospf dead-interval 3\nip ospf cost {metric}',
        'ip ospf network point-to-point', 'ip ospf area 0', 'max-metric router-lsa administrative',
        'show ip ospf database'),
}


class Router:
    def __init__(self, node: int) -> None:
        self.node, self.folder = node, FOLDER / f'r{node}'
        self.folder.mkdir()
        self.daemons: list[subprocess.Popen[bytes]] = []
        self.holder = subprocess.Popen(['unshare', '--net', '--mount', 'sleep', 'infinity'])
        until('namespaces', lambda: Path(f'/proc/{self.holder.pid}/comm').read_text() == 'sleep\n')
        self.enter = ['nsenter', '--target', str(self.holder.pid), '--net', '--mount']
        # It stands in for ssh, and so it hangs while the router is dead.
        self.login = ['sh', '-c', f'test -e {self.folder}/dead && exec sleep 60; exec "$@"', 'login', *self.enter,
                      'sh', '-c']
        self.run('mount', '--no-mtab', '--bind', str(self.folder), '/run/frr')

    def run(self, *command: str, stdin: str | None = None) -> str:
        return run(*self.enter, *command, stdin=stdin)

    def plug_in(self) -> None:
        names = {'host': HOST_PORT, **{str(other): f'to{other}' for other in neighbours_of(self.node)}}
        commands = ['link set lo up', f'address add 10.255.0.{self.node}/32 dev lo']
        for end, name in names.items():
            run('ip', 'link', 'set', f's{self.node}-{end}', 'netns', str(self.holder.pid), 'name', name)
            commands.append(f'link set {name} up')
        for index, (one, other, _) in enumerate(CABLES):
            commands += {one: [f'address add 10.1.{index}.1/30 dev to{other}'],
                         other: [f'address add 10.1.{index}.2/30 dev to{one}']}.get(self.node, [])
        if self.node in LAN:
            run('ip', *f'link add lan{self.node} up master lan type veth peer name lan netns {self.holder.pid}'.split())
            commands.append(f'address add 10.2.0.{self.node}/24 dev lan')
        self.run('ip', '-batch', '-', stdin='\n'.join(commands))

    def start(self, protocol: Protocol) -> None:
        self.protocol = protocol
        # A daemon takes its hostname only from the file that it starts with.
        (self.folder / 'hostname.conf').write_text(f'hostname r{self.node}\n')
        for daemon in 'zebra', protocol.daemon:
            (self.folder / f'{daemon}.vty').unlink(missing_ok=True)
            command = [daemon, '--user', 'root', '--group', 'root', '-P', '0', '-f', '/run/frr/hostname.conf']
            with (self.folder / f'{daemon}.log').open('w') as log:
                self.daemons.append(subprocess.Popen([*FORWARDING_PRIORITY, *self.enter, *command],
                                                     stdin=subprocess.DEVNULL, stdout=log, stderr=log))
            until(f'{daemon} to start', (self.folder / f'{daemon}.vty').exists)
        sections = [f'{protocol.process}\n{protocol.settings.format(node=self.node)}',
                    f'interface lo\n{protocol.passive}']
        sections += [f'interface to{one + other - self.node}\n{protocol.interface.format(metric=weight)}\n'
                     f'{protocol.point_to_point}' for one, other, weight in CABLES if self.node in (one, other)]
        if self.node in LAN:
            sections.append(f'interface lan\n{protocol.interface.format(metric=5)}')
        self.configure(*sections)
        (self.folder / 'dead').unlink(missing_ok=True)

    def configure(self, *sections: str) -> None:
        self.run('vtysh', '-c', 'configure', '-c', '\nexit\n'.join(sections))

    def set_overload(self, is_set: bool) -> None:
        self.configure(f'{self.protocol.process}\n{"" if is_set else "no "}{self.protocol.overload}')

    def kill(self) -> None:
        """It stops forwarding and says no goodbye. Its cables keep their carrier, so only hellos show its death."""
        self.run('nft', 'flush ruleset')
        (self.folder / 'dead').touch()
        while self.daemons:
            daemon = self.daemons.pop()
            daemon.send_signal(signal.SIGKILL)
            daemon.wait()

    def hide_from_vtysh(self, is_hidden: bool) -> None:
        usual, hidden = self.folder / f'{self.protocol.daemon}.vty', self.folder / 'hidden'
        os.rename(*((usual, hidden) if is_hidden else (hidden, usual)))

    def reaches(self) -> set[int]:
        """The other routers to which FRR has given this one a route."""
        routes = json.loads(self.run('ip', '-json', 'route', 'show', 'root', '10.255.0.0/24'))
        return {int(route['dst'].split('.')[-1]) for route in routes}

    def rules_of(self, group: str) -> list[str]:
        return sorted(line for line in self.run('nft', 'list ruleset').splitlines() if f'daddr {group} ' in line)


ROUTERS: dict[int, Router] = {}


def build() -> None:
    """FRR is only unpacked, so the lab's own mounts give it its group, its PAM file and its folders."""
    (FOLDER / 'group').write_text('root:x:0:\nfrrvty:x:1:root\n')
    run('mount', '--no-mtab', '--bind', str(FOLDER / 'group'), '/etc/group')
    run('mount', '--no-mtab', '--bind', f'{os.environ["FRR"]}/etc/pam.d', '/etc/pam.d')
    for folder in '/var/tmp', '/etc/frr', '/var/lib/frr':
        if Path(folder).exists():
            run('mount', '--no-mtab', '-t', 'tmpfs', 'lab', folder)
    Path('/run/frr').mkdir()
    run('ip', *'link add lan up type bridge mcast_snooping 0'.split())
    for node in NODES:
        ROUTERS[node] = Router(node)
        ROUTERS[node].plug_in()


def set_cable(cable: Cable, state: str) -> None:
    ROUTERS[cable.one].run('ip', 'link', 'set', f'to{cable.other}', state)


class DatabaseWatch:
    """Notes when a router's database changes. It asks the daemon directly, since vtysh would be too slow."""

    def __init__(self, router: Router) -> None:
        self.changes: list[float] = []
        self.stopped = threading.Event()
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(router.folder / f'{router.protocol.daemon}.vty'))
        threading.Thread(target=self.watch, args=[router.protocol.summary], daemon=True).start()

    def watch(self, command: str) -> None:
        last = None
        while not self.stopped.wait(0.005):
            self.socket.sendall(f'{command}\0'.encode())
            answer = b''
            # Three zeros and a status end the answer.
            while answer[-4:-1] != bytes(3):
                answer += self.socket.recv(1 << 16)
            if (sequence_numbers := re.findall(rb'0x[\da-f]{8}', answer)) != last:
                self.changes.append(time.monotonic())
            last = sequence_numbers
        self.socket.close()
