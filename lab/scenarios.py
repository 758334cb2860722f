"""What the scenarios on switches and on routers share."""
import random
import time
from statistics import median
from typing import NamedTuple

from network import NODES, ROOT, SLOW, Cable
from services import TOPOLOGY, Json, Services, call, try_get, until
from stream import Paths, Stream, paths_of
from traffic import Tally

HOSTS = [host for host in NODES if host != ROOT]
MEMBERS = [4, 6, 9, 11, 12]
# Between requests, so that each is judged on its own.
PAUSE_SECONDS = 0.05


class Size(NamedTuple):
    requests: int
    failures: int


class Outcome(NamedTuple):
    tally: Tally
    holds: bool
    notes: list[str]


def await_cables(count: int, seconds: float = 30) -> None:
    def are_up() -> bool:
        links = (try_get(f'v1/topologies/{TOPOLOGY}') or {}).get('links', [])
        return len([link for link in links if link.get('up', True)]) == count

    until(f'steinerd to list {count} working cables', are_up, seconds)


def moves(before: Paths, after: Paths, staying: set[int]) -> tuple[bool, bool]:
    """Whether a member that stays changes its path, and whether one moves onto or off the slow cable."""
    return (any(before[host] != after[host] for host in staying),
            any((SLOW in before[host]) != (SLOW in after[host]) for host in staying))


def preview(stream: Stream, host: int) -> tuple[bool, bool]:
    method = 'DELETE' if host in stream.receivers else 'PUT'
    diff = call(method, f'{stream.path_of(host)}?dryRun=true')
    gone = {edge['link'] for edge in diff['removed'] + diff['reversed']}
    edges: list[Json] = [edge for edge in stream.state['edges'] if edge['link'] not in gone]
    after = paths_of(edges + diff['added'] + diff['reversed'])
    return moves(paths_of(stream.state['edges']), after, stream.receivers.keys() - {host})


def churn(stream: Stream, requests: int) -> tuple[Tally, bool, list[str]]:
    """Seeded joins and leaves. Every other one is chosen, by previews, to move members that stay.

    The second result says whether there were enough rewires to prove anything about them.
    """
    chance = random.Random(1)
    host = rewires = slow_rewires = 0
    for request in range(requests):
        candidates = [each for each in chance.sample(HOSTS, len(HOSTS)) if each != host]
        # Among many members, few requests move any.
        if len(stream.receivers) >= len(HOSTS) // 2:
            candidates = [each for each in candidates if each in stream.receivers]
        host = max(candidates, key=lambda each: preview(stream, each)) if request % 2 else candidates[0]
        before, staying = paths_of(stream.state['edges']), stream.receivers.keys() - {host}
        if host in stream.receivers:
            stream.leave(host)
        else:
            stream.join(host)
        stream.settle()
        moved, moved_over_slow = moves(before, paths_of(stream.state['edges']), staying)
        rewires += moved
        slow_rewires += moved_over_slow
        time.sleep(PAUSE_SECONDS)
    notes = [f'{requests} joins and leaves; {rewires} rewires, {slow_rewires} of them onto or off the slow cable']
    return stream.close(), rewires >= requests / 5 and slow_rewires > 0, notes


def versioned(services: Services, size: Size) -> Outcome:
    tally, is_hard_enough, notes = churn(Stream(services, 'versioned'), size.requests)
    return Outcome(tally, is_hard_enough and tally.is_clean, notes)


def pick_cable(edges: list[Json], chance: random.Random) -> Cable:
    """A cable of this tree. The slow one has a relay, which would hide its failure from the far end."""
    return chance.choice(sorted({path[0] for path in paths_of(edges).values()} - {SLOW}))


def spread(seconds: list[float]) -> str:
    return f'median {1000 * median(seconds):.0f} ms, worst {1000 * max(seconds):.0f} ms'
