"""What the lab does to a stream on FRR routers, and what must hold."""
import json
import os
import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import routers
from network import CABLES, FOLDER, NODES, ROOT, neighbours_of
from routers import HOST_PORT, LAN, LAN_SUBNET, PROTOCOLS, ROUTERS, DatabaseWatch
from scenarios import HOSTS, MEMBERS, Outcome, Size, await_cables, churn, pick_cable, spread, versioned
from services import TOPOLOGY, Controller, Services, Steinerd, call, until
from stream import Stream, number_of, paths_of
from traffic import Tally

CONFIGURATION = FOLDER / 'network.json'
# Longer than the controller keeps an old tree, and than FRR waits between two advertisements.
QUIET_SECONDS = 2.5


@contextmanager
def running(steinerd: Steinerd, protocol: str) -> Iterator[Services]:
    for router in ROUTERS.values():
        router.start(PROTOCOLS[protocol])
    prefix = PROTOCOLS[protocol].node_prefix
    logins = {f'{prefix}{node}': router.login for node, router in ROUTERS.items()}
    CONFIGURATION.write_text(json.dumps({'topology': TOPOLOGY, 'protocol': protocol, 'routers': logins}))
    controller = Controller([os.environ['NODE'], '--import', 'tsx', 'examples/routers/main.ts', str(CONFIGURATION)],
                            TSX_DISABLE_CACHE='1')
    await_convergence()
    yield Services(steinerd, controller, prefix, HOST_PORT, controller_hears_igmp=False)
    controller.kill()
    call('DELETE', f'v1/topologies/{TOPOLOGY}')
    for router in ROUTERS.values():
        router.kill()


def await_convergence() -> None:
    await_cables(len(CABLES), 120)
    until('routes to every router', lambda: ROUTERS[ROOT].reaches() == set(HOSTS), 120)
    time.sleep(QUIET_SECONDS)


def use_tags(services: Services, tags: bool) -> None:
    services.controller.kill()
    CONFIGURATION.write_text(json.dumps({**json.loads(CONFIGURATION.read_text()), 'tags': tags}))
    services.controller.start()


def open_stream(services: Services, name: str, **options: object) -> Stream:
    stream = Stream(services, name, **options)
    stream.join(*MEMBERS)
    stream.settle()
    return stream


def rules_of(stream: Stream) -> list[list[str]]:
    return [router.rules_of(stream.group) for router in ROUTERS.values()]


def await_only_the_tree(stream: Stream) -> None:
    """Each edge and each receiver takes one rule."""
    until('the old rules to go',
          lambda: sum(map(len, rules_of(stream))) == len(stream.state['edges']) + len(stream.receivers))


def await_tree(stream: Stream, what: str, holds: Callable[[set[str]], bool]) -> None:
    """Waits until the nodes that forward to other nodes are as wanted, and that tree is in force."""
    until(what, lambda: holds({edge['from'] for edge in call('GET', stream.path)['edges']}))
    stream.settle()


def pick_transit(stream: Stream, chance: random.Random) -> int:
    return chance.choice(sorted({number_of(edge['from']) for edge in stream.state['edges']} - {ROOT}))


def untagged(services: Services, size: Size) -> Outcome:
    use_tags(services, False)
    stream = Stream(services, 'untagged', maxChanges=0)
    stream.join(MEMBERS[-1])
    stream.settle()
    use_tags(services, False)
    stream.settle()
    has_tags = any('saddr' in rule for rules in rules_of(stream) for rule in rules)
    stream.count(*stream.receivers)
    cable = pick_cable(stream.state['edges'], random.Random(1))
    routers.set_cable(cable, 'down')
    await_cables(len(CABLES) - 1)
    stream.due_from.clear()
    stream.settle()
    routers.set_cable(cable, 'up')
    await_convergence()
    stream.settle()
    tally, _, notes = churn(stream, size.requests)
    until('the rules to go', lambda: not any(rules_of(stream)))
    use_tags(services, True)
    return Outcome(tally, tally.is_clean and not has_tags, [
        'no tags, and `maxChanges` 0; the controller restarted, and a cable failed (that gap is not counted)', *notes])


class Outages:
    """Times each outage, and the steps of the repair that ended it."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.watch = stream, DatabaseWatch(ROUTERS[ROOT])
        self.spans: dict[str, list[float]] = defaultdict(list)

    def measure(self, start: float, behind: list[int]) -> None:
        sent, lines = self.stream.source.sent, self.stream.services.controller.lines
        for host in behind:
            until(f'host {host} to recover', lambda: self.stream.receivers[host].first_from(sent))
        outage = self.stream.outage(behind)
        self.spans['outage of the members behind it'].append(outage)
        in_force = min(lines('in-force', start), key=lambda line: abs(float(line['at']) - start - outage))
        diff = next(line['at'] for line in lines('diff', start) if line['version'] == in_force['version'])
        *_, earlier, read = [start, *(line['at'] for line in lines('database-changed', start) if line['at'] < diff)]
        flooded = min([read, *(at for at in self.watch.changes if at > earlier)])
        self.spans["FRR's share, until the root's database has the news"].append(flooded - start)
        self.spans['our share, from there until the new tree is in force'].append(in_force['at'] - flooded)
        self.spans['  polling with vtysh'].append(read - flooded)
        self.spans['  steinerd, from upload to diff'].append(diff - read)
        self.spans['  the rollout with nft'].append(in_force['at'] - diff)

    def close(self) -> list[str]:
        self.watch.stopped.set()
        return [f'{name}: {spread(seconds)}' for name, seconds in self.spans.items()]


def failures(services: Services, size: Size) -> Outcome:
    stream, chance = open_stream(services, 'failures'), random.Random(1)
    outages = Outages(stream)
    for _ in range(size.failures):
        stream.count(*stream.receivers)
        before, cable = paths_of(stream.state['edges']), pick_cable(stream.state['edges'], chance)
        start = time.monotonic()
        routers.set_cable(cable, 'down')
        time.sleep(QUIET_SECONDS)
        outages.measure(start, [host for host in MEMBERS if cable in before[host]])
        routers.set_cable(cable, 'up')
        await_convergence()
        stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean, [
        f'{size.failures} cables failed and came back; the counts leave out a member while it was behind one',
        *outages.close()])


def dead_router(services: Services, size: Size) -> Outcome:
    stream, chance = open_stream(services, 'dead-router'), random.Random(1)
    outages, agreed = Outages(stream), 0
    for _ in range(size.failures):
        dead = ROUTERS[pick_transit(stream, chance)]
        stream.join(*{dead.node} - stream.receivers.keys())
        stream.settle()
        stream.count(*stream.receivers)
        behind = [host for host, path in paths_of(stream.state['edges']).items()
                  if host in stream.receivers and host != dead.node and any(dead.node in cable[:2] for cable in path)]
        start = time.monotonic()
        dead.kill()
        until('FRR to give up the dead router', lambda: dead.node not in ROUTERS[ROOT].reaches())
        time.sleep(QUIET_SECONDS)
        outages.measure(start, behind)
        sent = stream.source.sent
        time.sleep(0.5)
        served = {host for host, receiver in stream.receivers.items() if receiver.first_from(sent)}
        agreed += served == stream.receivers.keys() & ROUTERS[ROOT].reaches()
        dead.start(dead.protocol)
        await_convergence()
        del stream.due_from[dead.node]
        stream.settle()
        if dead.node not in MEMBERS:
            stream.leave(dead.node)
            stream.settle()
    await_only_the_tree(stream)
    tally = stream.close()
    return Outcome(tally, tally.is_clean and agreed == size.failures, [
        f'{size.failures} routers died and came back; the counts leave out a member while it was on or behind one',
        f'{agreed} times, the receivers with packets were exactly those to which FRR had a route', *outages.close()])


def overload(services: Services, size: Size) -> Outcome:
    stream, chance = open_stream(services, 'overload'), random.Random(1)
    for _ in range(size.failures):
        router = ROUTERS[pick_transit(stream, chance)]
        node = f'{services.node_prefix}{router.node}'
        router.set_overload(True)
        await_tree(stream, f'the tree to leave {node}', lambda transit: node not in transit)
        await_only_the_tree(stream)
        router.set_overload(False)
        until('the drain to end', lambda: not any(
            each.get('drain') for each in call('GET', f'v1/topologies/{TOPOLOGY}')['nodes']))
        time.sleep(0.5)
        stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean, [
        f'{size.failures} times, a router of the tree set `{router.protocol.overload}`, was left, and cleared it'])


def lan(services: Services, _: Size) -> Outcome:
    streams = [open_stream(services, 'lan'), open_stream(services, 'lan-protected', protected=True)]
    for node in LAN:
        ROUTERS[node].run('ip', 'link', 'set', 'lan', 'up')
    await_tree(streams[0], 'the tree to cross the LAN', lambda transit: LAN_SUBNET in transit)
    time.sleep(QUIET_SECONDS)
    for stream in streams:
        stream.join(7)
        stream.settle()
    time.sleep(QUIET_SECONDS)
    rules = rules_of(streams[0])
    time.sleep(QUIET_SECONDS)
    is_steady = rules == rules_of(streams[0])
    tally = sum((stream.close() for stream in streams), Tally())
    for node in LAN:
        ROUTERS[node].run('ip', 'link', 'set', 'lan', 'down')
    await_convergence()
    return Outcome(tally, tally.is_clean and is_steady, [
        f'a LAN of {len(LAN)} routers came up under a plain and a protected session, and the tree moved onto it'])


def restarts(services: Services, _: Size) -> Outcome:
    stream = open_stream(services, 'restarts')
    ended = open_stream(services, 'ended')
    services.controller.kill()
    ended.close()
    stream.leave(MEMBERS[0])
    stream.join(3)
    services.controller.start()
    stream.settle()
    until("the deleted session's rules to go", lambda: not any(rules_of(ended)))

    services.steinerd.kill()
    time.sleep(QUIET_SECONDS)
    services.steinerd.start()
    stream.join(8)
    stream.settle()
    await_only_the_tree(stream)

    stream.count(*stream.receivers)
    ROUTERS[pick_transit(stream, random.Random(1))].run('nft', 'flush ruleset')
    stream.due_from.clear()
    stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean, [
        'the controller was away while a host joined, one left and a session ended; then steinerd was killed',
        "then a router's rules were erased, and the controller put them back (that gap is not counted)"])


def nft_fails(services: Services, _: Size) -> Outcome:
    stream, router = open_stream(services, 'nft-fails'), ROUTERS[MEMBERS[-1]]
    await_only_the_tree(stream)
    rules, start = rules_of(stream), time.monotonic()
    edge = next(edge for edge in stream.state['edges'] if number_of(edge['to']) == router.node)
    [other] = set(neighbours_of(router.node)) - {number_of(edge['from'])}
    # The kernel refuses to turn a plain chain into the one that the new tree needs.
    chain = f'chain netdev steinerd from_to{other}'
    router.run('nft', f'add {chain}; delete {chain}; add {chain}')
    call('PATCH', stream.path, {'avoid': {'links': [edge['link']]}})
    until('three refusals', lambda: len(services.controller.lines('router-failed', start)) >= 3)
    is_reported = services.controller.reported('router-failed', 'Could not process rule', start)
    is_kept = all(set(before) <= set(now) for before, now in zip(rules, rules_of(stream)))
    is_held_back = not services.controller.lines('in-force', start)
    router.run('nft', f'delete {chain}')
    stream.settle()
    await_only_the_tree(stream)
    tally = stream.close()
    return Outcome(tally, tally.is_clean and is_reported and is_kept and is_held_back, [
        f"a router's kernel refused a new tree three times; reported: {is_reported}; old tree kept: {is_kept}",
        'then the obstacle was removed, and the new tree came into force'])


def vtysh_fails(services: Services, _: Size) -> Outcome:
    stream, corner = Stream(services, 'vtysh-fails'), 4
    stream.join(9)
    stream.settle()
    start = time.monotonic()
    for router in ROUTERS.values():
        router.hide_from_vtysh(True)
    until('a failure on every router', lambda: len(services.controller.lines('database-failed', start)) >= len(NODES))
    first, second, third = *(cable for cable in CABLES if corner in cable[:2]), CABLES[-3]
    routers.set_cable(first, 'down')
    ROUTERS[corner].hide_from_vtysh(False)
    await_cables(len(CABLES) - 1)
    for node in set(NODES) - {corner}:
        ROUTERS[node].hide_from_vtysh(False)
    routers.set_cable(second, 'down')
    await_cables(len(CABLES) - 2)
    routers.set_cable(third, 'down')
    await_cables(len(CABLES) - 3)
    for cable in first, second, third:
        routers.set_cable(cable, 'up')
    await_convergence()
    tally = stream.close()
    return Outcome(tally, tally.is_clean, [
        'vtysh failed on every router, and then worked on one, from which the controller learnt of a failed cable',
        'then that router was cut off, and the controller learnt of the next failure from another'])


SCENARIOS: dict[str, Callable[[Services, Size], Outcome]] = {
    'versioned': versioned, 'untagged': untagged, 'failures': failures, 'dead-router': dead_router,
    'overload': overload, 'lan': lan, 'restarts': restarts, 'nft-fails': nft_fails, 'vtysh-fails': vtysh_fails}
