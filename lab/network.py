"""The switches, cables and hosts, built inside the lab's own namespaces."""
import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

FOLDER = Path('/run/lab')
OPENFLOW_PORT = 25653
HOST_PORT = 100
SLOW_MS = 20
CLONE_NEWNET = 0x40000000
# As a real switch's, forwarding must not wait for the machine's other work.
FORWARDING_PRIORITY = ['nice', '-n', '-10']


class Cable(NamedTuple):
    """On each switch, a cable's port has the number of the switch at its far end."""
    one: int
    other: int
    weight: int


#  1 --- 2 --- 3 --- 4      The source is at 1, and 1-2 is the slow cable.
#  |     |     |     |
#  5 --- 6 --- 7 --- 8
#  |     |     |     |
#  9 -- 10 -- 11 -- 12
SWITCHES = range(1, 13)
ROOT = 1
CABLES = [Cable(*each) for each in [
    (1, 2, 12), (2, 3, 11), (3, 4, 10), (5, 6, 13), (6, 7, 10), (7, 8, 14), (9, 10, 11), (10, 11, 12), (11, 12, 10),
    (1, 5, 12), (2, 6, 14), (3, 7, 13), (4, 8, 12), (5, 9, 10), (6, 10, 15), (7, 11, 11), (8, 12, 13)]]
SLOW = CABLES[0]


def run(*command: str, stdin: str | None = None) -> str:
    done = subprocess.run(command, input=stdin, text=True, capture_output=True)
    if done.returncode != 0:
        raise RuntimeError(f'{command[0]} failed: {done.stderr.strip()}')
    return done.stdout


def neighbours_of(node: int) -> list[int]:
    return [one + other - node for one, other, _ in CABLES if node in (one, other)]


def address_of(host: int) -> str:
    return f'10.0.0.{host}'


@contextmanager
def inside(host: int) -> Iterator[None]:
    """Moves this thread into a host's namespace. A socket that it opens there stays there."""
    def enter(namespace: int) -> None:
        if ctypes.CDLL(None, use_errno=True).setns(namespace, CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), 'cannot enter a network namespace')

    with open('/proc/thread-self/ns/net') as own, open(f'/run/netns/h{host}') as theirs:
        enter(theirs.fileno())
        try:
            yield
        finally:
            enter(own.fileno())


def build() -> None:
    run('mount', '--no-mtab', '-t', 'tmpfs', 'lab', '/run')
    FOLDER.mkdir()
    os.environ.update({name: str(FOLDER) for name in ('OVS_RUNDIR', 'OVS_DBDIR', 'OVS_LOGDIR', 'OVS_SYSCONFDIR')})
    # This setting is the namespace's own. It keeps router solicitations off the cables.
    if (ipv6 := Path('/proc/sys/net/ipv6/conf/default/disable_ipv6')).exists():
        ipv6.write_text('1')
    lay_cables()
    start_switches()


def lay_cables() -> None:
    commands = ['link set lo up']
    for cable in CABLES:
        near, far = f's{cable.one}-{cable.other}', f's{cable.other}-{cable.one}'
        for pair in [(near, 'relay0'), (far, 'relay1')] if cable == SLOW else [(near, far)]:
            commands += ['link add {} type veth peer name {}'.format(*pair), *(f'link set {end} up' for end in pair)]
    for host in SWITCHES:
        commands += [f'netns add h{host}', f'link add s{host}-host up type veth peer name eth0 netns h{host}']
    run('ip', '-batch', '-', stdin='\n'.join(commands))
    for host in SWITCHES:
        with inside(host):
            run('ip', '-batch', '-', stdin=f'address add {address_of(host)}/24 dev eth0\nlink set eth0 up\n'
                                           'route add 224.0.0.0/4 dev eth0')
            # With offload, packets leave with no checksum, and a switch in user space does not fill it in.
            run('ethtool', '--offload', 'eth0', 'tx', 'off')
    relay = str(Path(__file__).with_name('slow_cable.py'))
    subprocess.Popen([*FORWARDING_PRIORITY, sys.executable, relay, 'relay0', 'relay1', str(SLOW_MS)],
                     start_new_session=True)


def start_switches() -> None:
    database, socket = f'{FOLDER}/conf.db', f'unix:{FOLDER}/db.sock'
    daemon = ['--detach', '--pidfile', '--log-file', '-vconsole:off', '-vsyslog:off']
    run('ovsdb-tool', 'create', database, os.environ['OVS_SCHEMA'])
    run('ovsdb-server', database, f'--remote=p{socket}', *daemon)
    # No flow cache. It is updated only after the barrier reply, and version 3.1 fails to update a cached IGMP flow.
    run('ovs-vsctl', f'--db={socket}', '--no-wait', *'init -- set Open_vSwitch . other_config:flow-limit=0'.split())
    run(*FORWARDING_PRIORITY, 'ovs-vswitchd', socket, '--disable-system', *daemon)
    configure(*(command for switch in SWITCHES for command in bridge_commands(switch)))


def bridge_commands(switch: int) -> list[str]:
    commands = [
        f'add-br s{switch}',
        f'--id=@c{switch} create controller target="tcp:127.0.0.1:{OPENFLOW_PORT}" max_backoff=1000'
        ' inactivity_probe=0 connection_mode=out-of-band',
        f'set bridge s{switch} datapath_type=netdev fail_mode=secure protocols=OpenFlow13 controller=@c{switch}'
        f' other_config:datapath-id={switch:016x}']
    for name, number in [(f's{switch}-host', HOST_PORT), *((f's{switch}-{end}', end) for end in neighbours_of(switch))]:
        commands += [f'add-port s{switch} {name}', f'set interface {name} ofport_request={number}']
    return commands


def configure(*commands: str) -> None:
    run('ovs-vsctl', f'--db=unix:{FOLDER}/db.sock', '--timeout=60', '--', *' -- '.join(commands).split())


def set_cable(cable: Cable, state: str) -> None:
    run('ip', 'link', 'set', f's{cable.one}-{cable.other}', state)


def move_plug(interface: str, switch: int, port: int) -> None:
    configure(f'del-port {interface}')
    configure(f'add-port s{switch} {interface}', f'set interface {interface} ofport_request={port}')


def turn_off(switch: int) -> None:
    """The bridge goes with its flows and its connection, and its neighbours lose their carrier."""
    configure(f'del-br s{switch}')
    for neighbour in neighbours_of(switch):
        run('ip', 'link', 'set', f's{switch}-{neighbour}', 'down')


def turn_on(switch: int) -> None:
    for neighbour in neighbours_of(switch):
        run('ip', 'link', 'set', f's{switch}-{neighbour}', 'up')
    configure(*bridge_commands(switch))


def erase_flows() -> None:
    for switch in SWITCHES:
        run('ovs-ofctl', '-O', 'OpenFlow13', 'del-flows', f'unix:{FOLDER}/s{switch}.mgmt')


def limit_table(switch: int, is_full: bool) -> None:
    """A full table keeps the flows that it has, and refuses a new one with TABLE_FULL."""
    configure(f'--id=@t create Flow_Table flow_limit=1 overflow_policy=refuse -- set bridge s{switch} flow_tables=0=@t'
              if is_full else f'clear bridge s{switch} flow_tables')


def flows_of(group: str) -> list[str]:
    tables = (run('ovs-ofctl', '-O', 'OpenFlow13', '--no-stats', 'dump-flows', f'unix:{FOLDER}/s{switch}.mgmt')
              for switch in SWITCHES)
    return [flow for table in tables for flow in sorted(table.splitlines()) if f'nw_dst={group} ' in flow]
