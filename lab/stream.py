"""One session with its source and its receivers, and the account of what each member was due."""
import re
import time
from contextlib import suppress
from itertools import count

from network import CABLES, ROOT, Cable
from services import TOPOLOGY, Json, Services, call, until
from traffic import PACKETS_A_SECOND, Receiver, Source, Tally

# How long a late packet is waited for, before it counts as lost.
LATE_SECONDS = 1
GROUPS = (f'239.1.1.{number}' for number in count(1))

Paths = dict[int, list[Cable]]


def number_of(node: str) -> int:
    return int(re.split(r'\D', node)[-1])


def paths_of(edges: list[Json]) -> Paths:
    """The cables from each node of a tree up to the root."""
    cables = {frozenset(cable[:2]): cable for cable in CABLES}
    parents = {number_of(edge['to']): number_of(edge['from']) for edge in edges}

    def path(node: int) -> list[Cable]:
        return [] if node == ROOT else [cables[frozenset((node, parents[node]))], *path(parents[node])]

    return {node: path(node) for node in parents}


class Stream:
    def __init__(self, services: Services, name: str, **options: object) -> None:
        self.services, self.name, self.group = services, name, next(GROUPS)
        self.path = f'v1/sessions/{name}'
        self.copies = 2 if options.get('protected') else 1
        self.receivers: dict[int, Receiver] = {}
        # The first packet that each member is due and that is not yet in `tally`.
        self.due_from: dict[int, int] = {}
        self.tally = Tally()
        self.state = call('PUT', self.path, {
            'topology': TOPOLOGY, 'root': f'{services.node_prefix}{ROOT}', 'rootPort': services.host_port,
            'labels': {'group': self.group}, 'churnPrice': 0, **options})
        self.source = Source(ROOT, self.group)
        self.settle()

    def path_of(self, host: int) -> str:
        return f'{self.path}/members/{self.services.node_prefix}{host}/ports/{self.services.host_port}'

    def join(self, *hosts: int) -> None:
        for host in hosts:
            self.receivers[host] = Receiver(host, self.group)
            if not self.services.controller_hears_igmp:
                call('PUT', self.path_of(host))

    def leave(self, host: int) -> None:
        self.count(host)
        self.receivers.pop(host).leave()
        del self.due_from[host]
        if not self.services.controller_hears_igmp:
            call('DELETE', self.path_of(host))

    def settle(self) -> None:
        """Waits until steinerd knows the receivers, its tree is in force, and each receiver gets packets."""
        def knows_receivers() -> bool:
            self.state = call('GET', self.path)
            return {number_of(port['node']) for port in self.state.get('ports', [])} == self.receivers.keys()

        until(f'steinerd to list the receivers {sorted(self.receivers)}', knows_receivers)
        until(f'the rollout of version {self.state["version"]}', lambda: self.logged('in-force', self.state['version']))
        sent = self.source.sent
        for host, receiver in self.receivers.items():
            self.due_from.setdefault(host, until(f'a packet at host {host}', lambda: receiver.first_from(sent)))

    def logged(self, event: str, version: int) -> Json | None:
        lines = self.services.controller.lines(event)
        return next((line for line in lines if line['session'] == self.name and line['version'] >= version), None)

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

    def outage(self, hosts: list[int]) -> float:
        """The longest gap that one of these hosts has had since its last count. Its packets stay out of `tally`."""
        gaps = [self.receivers[host].missing(numbers) for host, numbers in self.due(hosts).items()]
        return max((self.source.times[lost[-1] + 1] - self.source.times[lost[0]] for lost in gaps if lost), default=0)

    def close(self) -> Tally:
        time.sleep(0.1)
        self.count(*self.receivers)
        self.source.stopped.set()
        call('DELETE', f'{self.path}?force=true')
        for receiver in self.receivers.values():
            receiver.leave()
        return self.tally
