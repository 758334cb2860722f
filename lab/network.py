"""The cables and hosts of a grid, built inside the lab's own namespaces."""
import ctypes
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

FOLDER = Path('/run/lab')
SLOW_MS = 20
CLONE_NEWNET = 0x40000000
# As a real switch's, forwarding must not wait for the machine's other work.
FORWARDING_PRIORITY = ['nice', '-n', '-10']


class Cable(NamedTuple):
    one: int
    other: int
    weight: int


#  1 --- 2 --- 3 --- 4      The source is at 1, and 1-2 is the slow cable.
#  |     |     |     |
#  5 --- 6 --- 7 --- 8
#  |     |     |     |
#  9 -- 10 -- 11 -- 12
NODES = range(1, 13)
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
    # This setting is the namespace's own. It keeps router solicitations off the cables.
    if (ipv6 := Path('/proc/sys/net/ipv6/conf/default/disable_ipv6')).exists():
        ipv6.write_text('1')
    lay_cables()


def lay_cables() -> None:
    """Leaves the interfaces of each node N for a switch or a router to take: sN-host, and sN-M towards node M."""
    commands = ['link set lo up']
    for cable in CABLES:
        near, far = f's{cable.one}-{cable.other}', f's{cable.other}-{cable.one}'
        for pair in [(near, 'relay0'), (far, 'relay1')] if cable == SLOW else [(near, far)]:
            commands += ['link add {} type veth peer name {}'.format(*pair), *(f'link set {end} up' for end in pair)]
    for host in NODES:
        commands += [f'netns add h{host}', f'link add s{host}-host up type veth peer name eth0 netns h{host}']
    run('ip', '-batch', '-', stdin='\n'.join(commands))
    for host in NODES:
        with inside(host):
            run('ip', '-batch', '-', stdin=f'address add {address_of(host)}/24 dev eth0\nlink set eth0 up\n'
                                           'route add 224.0.0.0/4 dev eth0')
            # With offload, packets leave with no checksum, and a switch in user space does not fill it in.
            run('ethtool', '--offload', 'eth0', 'tx', 'off')
    relay = str(Path(__file__).with_name('slow_cable.py'))
    subprocess.Popen([*FORWARDING_PRIORITY, sys.executable, relay, 'relay0', 'relay1', str(SLOW_MS)],
                     start_new_session=True)
