"""One session with its source and its receivers, and the account of what each member was due."""
import time
from contextlib import suppress
from itertools import count

from network import CABLES, HOST_PORT, ROOT, Cable
from services import TOPOLOGY, VERSIONED, Controller, Json, Steinerd, call, until
from traffic import PACKETS_A_SECOND, Receiver, Source, Tally

# How long a late packet is waited for, before it counts as lost.
LATE_SECONDS = 1
GROUPS = (f'239.1.1.{number}' for number in count(1))

Paths = dict[int, list[Cable]]


class Services:
    def __init__(self) -> None:
        self.controller = Controller(VERSIONED)
        self.steinerd = Steinerd()


def paths_of(edges: list[Json]) -> Paths:
    """The cables from each switch of a tree up to the root."""
    cables = {frozenset(cable[:2]): cable for cable in CABLES}
    parents = {int(edge['to']): int(edge['from']) for edge in edges}

    def path(node: int) -> list[Cable]:
        return [] if node == ROOT else [cables[frozenset((node, parents[node]))], *path(parents[node])]

    return {node: path(node) for node in parents}


class Stream:
    def __init__(self, services: Services, name: str, protected: bool = False) -> None:
        self.services, self.name, self.group = services, name, next(GROUPS)
        self.path = f'v1/sessions/{name}'
        self.copies = 2 if protected else 1
        self.receivers: dict[int, Receiver] = {}
        # The first packet that each member is due and that is not yet in `tally`.
        self.due_from: dict[int, int] = {}
        self.tally = Tally()
        self.state = call('PUT', self.path, {
            'topology': TOPOLOGY, 'root': str(ROOT), 'rootPort': str(HOST_PORT), 'labels': {'group': self.group},
            'churnPrice': 0, 'protected': protected})
        self.source = Source(ROOT, self.group)
        self.settle()

    def join(self, *hosts: int) -> None:
        self.receivers.update({host: Receiver(host, self.group) for host in hosts})

    def leave(self, host: int) -> None:
        self.count(host)
        self.receivers.pop(host).leave()
        del self.due_from[host]

    def settle(self) -> None:
        """Waits until steinerd knows the receivers, the switches hold its tree, and each receiver gets packets."""
        def knows_receivers() -> bool:
            self.state = call('GET', self.path)
            return {int(port['node']) for port in self.state.get('ports', [])} == self.receivers.keys()

        until(f'steinerd to list the receivers {sorted(self.receivers)}', knows_receivers)
        until(f'the rollout of version {self.state["version"]}', lambda: self.logged('in-force', self.state['version']))
        sent = self.source.sent
        for host, receiver in self.receivers.items():
            self.due_from.setdefault(host, until(f'a packet at host {host}', lambda: receiver.first_from(sent)))

    def logged(self, event: str, version: int) -> Json | None:
        return self.services.controller.first(
            event, lambda line: bool(line['session'] == self.name and line['version'] >= version))

    def due(self, hosts: list[int]) -> dict[int, range]:
        """Closes the account of each host at the packet last sent, once the packets in flight have had time."""
        end = self.source.sent
        due = {host: range(self.due_from[host], end) for host in hosts}
        self.due_from.update({host: end for host in hosts})
        with suppress(TimeoutError):
            until('late packets', lambda: not any(
                self.receivers[host].missing(due[host][-LATE_SECONDS * PACKETS_A_SECOND:]) for host in hosts
            ), LATE_SECONDS)
        return due

    def count(self, *hosts: int) -> None:
        for host, numbers in self.due(list(hosts)).items():
            self.tally += self.receivers[host].tally(numbers, self.copies)

    def close(self) -> Tally:
        time.sleep(0.1)
        self.count(*self.receivers)
        self.source.stopped.set()
        call('DELETE', f'{self.path}?force=true')
        for receiver in self.receivers.values():
            receiver.leave()
        return self.tally
