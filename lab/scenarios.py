"""What the lab does to a stream, and what must hold."""
import random
import re
import time
from contextlib import suppress
from statistics import median
from typing import NamedTuple

import network
from network import CABLES, HOST_PORT, ROOT, SLOW, SWITCHES, Cable
from services import DRAIN_SECONDS, STEINERD, TOPOLOGY, URL, Controller, Json, Steinerd, call, try_get, until
from stream import Paths, Services, Stream, paths_of
from traffic import Tally, next_query

HOSTS = [host for host in SWITCHES if host != ROOT]
MEMBERS = [4, 6, 9, 11, 12]
# Between requests, so that each is judged on its own.
PAUSE_SECONDS = 0.05
ROUTER_ALERT = bytes.fromhex('94040000')


class Outcome(NamedTuple):
    tally: Tally
    holds: bool
    notes: list[str]


def await_cables(count: int) -> None:
    def are_up() -> bool:
        links = (try_get(f'v1/topologies/{TOPOLOGY}') or {}).get('links', [])
        return len(links) == len(CABLES) and sum(link.get('up', True) for link in links) == count

    until(f'steinerd to list {count} working cables', are_up)


def discover() -> None:
    """The controller finds the cables. Their weights are the operator's to give."""
    await_cables(len(CABLES))
    links = [{'from': str(one), 'fromPort': str(other), 'weight': weight} for one, other, weight in CABLES]
    call('PATCH', f'v1/topologies/{TOPOLOGY}', {'links': links})


def moves(before: Paths, after: Paths, staying: set[int]) -> tuple[bool, bool]:
    """Whether a member that stays changes its path, and whether one moves onto or off the slow cable."""
    return (any(before[host] != after[host] for host in staying),
            any((SLOW in before[host]) != (SLOW in after[host]) for host in staying))


def preview(stream: Stream, host: int) -> tuple[bool, bool]:
    method = 'DELETE' if host in stream.receivers else 'PUT'
    diff = call(method, f'{stream.path}/members/{host}/ports/{HOST_PORT}?dryRun=true')
    gone = {edge['link'] for edge in diff['removed'] + diff['reversed']}
    edges: list[Json] = [edge for edge in stream.state['edges'] if edge['link'] not in gone]
    after = paths_of(edges + diff['added'] + diff['reversed'])
    return moves(paths_of(stream.state['edges']), after, stream.receivers.keys() - {host})


def churn(services: Services, name: str, requests: int) -> tuple[Tally, bool, list[str]]:
    """Seeded joins and leaves. Every other one is chosen, by previews, to move members that stay."""
    stream, chance = Stream(services, name), random.Random(1)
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
    is_hard_enough = rewires >= requests / 5 and slow_rewires > 0
    return stream.close(), is_hard_enough, notes + ([] if is_hard_enough else ['too few rewires to prove anything'])


def versioned(services: Services, requests: int) -> Outcome:
    tally, is_hard_enough, notes = churn(services, 'versioned', requests)
    return Outcome(tally, is_hard_enough and tally.is_clean, notes)


def in_place(services: Services, requests: int) -> Outcome:
    tally, is_hard_enough, notes = churn(services, 'in-place', requests)
    return Outcome(tally, is_hard_enough and tally.lost + tally.duplicated > 0,
                   [*notes, 'this order is expected to lose or duplicate packets'])


def await_drain(stream: Stream) -> None:
    until('the old flows to go', lambda: len(network.flows_of(stream.group)) == len(stream.state['edges']) + 1)


def restarts(services: Services) -> Outcome:
    has_router_alert = next_query(MEMBERS[0])[20:] == ROUTER_ALERT
    stream = Stream(services, 'restarts')
    stream.join(*MEMBERS)
    stream.settle()

    services.controller.kill()
    stream.leave(MEMBERS[0])
    stream.join(3)
    # The kernel repeats a report within a second. The new controller must hear neither.
    time.sleep(1)
    services.controller = Controller(services.controller.application)
    stream.settle()

    services.steinerd.kill()
    stream.leave(MEMBERS[1])
    stream.join(8)
    services.steinerd = Steinerd()
    stream.settle()
    await_drain(stream)

    stream.count(*stream.receivers)
    services.controller.kill()
    network.erase_flows()
    services.controller = Controller(services.controller.application)
    stream.due_from.clear()
    stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean and has_router_alert, [
        'the controller, then steinerd, was killed, and a host joined and one left while each was away',
        'then all flows were erased, and a new controller rebuilt them from the snapshot (that gap is not counted)',
        f'the IGMP queries that found those hosts {"carry" if has_router_alert else "lack"} the Router Alert option'])


def full_table(services: Services) -> Outcome:
    stream = Stream(services, 'full-table')
    stream.join(*MEMBERS)
    stream.settle()
    await_drain(stream)

    def keeps_old_tree(flows: list[str]) -> bool:
        """Waits for the report of the refusal, and then for longer than the old tree would take to go."""
        start = time.monotonic()
        with suppress(TimeoutError):
            until('the refusal', lambda: services.controller.first(
                'rollout-failed', lambda line: line['at'] > start and 'TABLE_FULL' in line['reason']), 10)
            time.sleep(2 * DRAIN_SECONDS)
            return until('the new flows to go', lambda: network.flows_of(stream.group) == flows, 10)
        return False

    flows = network.flows_of(stream.group)
    network.limit_table(ROOT, True)
    call('PATCH', stream.path, {'rootPort': '99'})
    kept = [keeps_old_tree(flows)]
    call('PATCH', stream.path, {'rootPort': str(HOST_PORT)})
    network.limit_table(ROOT, False)
    stream.settle()
    await_drain(stream)

    flows, last = network.flows_of(stream.group), MEMBERS[-1]
    network.limit_table(last, True)
    link = next(edge['link'] for edge in stream.state['edges'] if edge['to'] == str(last))
    call('PATCH', stream.path, {'avoid': {'links': [link]}})
    kept.append(keeps_old_tree(flows))
    services.controller.kill()
    services.controller = Controller(services.controller.application)
    kept.append(keeps_old_tree(flows))
    network.limit_table(last, False)
    stream.settle()
    await_drain(stream)
    tally = stream.close()
    return Outcome(tally, tally.is_clean and all(kept), [
        "a full table refused the root's new flow, then a member's, and then that of a restarted controller",
        f'{sum(kept)} of {len(kept)} refusals were reported and left the old tree as it was; then room was made'])


def entry_port(services: Services) -> Outcome:
    """Open vSwitch ignores an output to the input port, so the flows are what shows the fault."""
    stream, last = Stream(services, 'entry-port', protected=True), MEMBERS[-1]
    stream.join(ROOT, last)
    stream.settle()
    first, second = (next(edge['toPort'] for edge in tree['edges'] if edge['to'] == str(last))
                     for tree in (stream.state, stream.state['backup']))
    call('PUT', f'{stream.path}/members/{last}/ports/{first}')
    stream.settle()
    flows = network.flows_of(stream.group)
    turned_back = sum(bool(re.search(r'in_port=(\d+),.*output:\1\b', flow)) for flow in flows)
    has_second_copy = any(re.search(rf'in_port={second},.*pop_vlan.*output:{first}\b', flow) for flow in flows)
    tally = stream.close()
    return Outcome(tally, tally.is_clean and turned_back == 0 and has_second_copy, [
        "a protected session has receivers on the source's port, and on the port by which one tree enters a switch",
        f'{turned_back} of {len(flows)} flows send the stream back out of their input port'])


def fail_cable(stream: Stream, edges: list[Json], chance: random.Random) -> Cable:
    """Takes down a cable of this tree, and waits for the repair. The slow cable has a relay, and is left up."""
    cable = chance.choice(sorted({path[0] for path in paths_of(edges).values()} - {SLOW}))
    version = stream.state['version']
    network.set_cable(cable, 'down')
    until('the repair', lambda: stream.logged('in-force', version + 1))
    await_cables(len(CABLES) - 1)
    stream.settle()
    return cable


def restore_cable(stream: Stream, cable: Cable) -> None:
    network.set_cable(cable, 'up')
    await_cables(len(CABLES))
    # The sessions are repaired before this empty write is answered.
    call('POST', f'{stream.path}/changes', {})
    stream.settle()
    time.sleep(PAUSE_SECONDS)


def failures(services: Services, count: int) -> Outcome:
    stream, chance = Stream(services, 'failures'), random.Random(1)
    stream.join(*MEMBERS)
    stream.settle()
    spans: dict[str, list[float]] = {'outage': [], 'steinerd': [], 'rollout': []}
    for _ in range(count):
        stream.count(*stream.receivers)
        before, version, start = paths_of(stream.state['edges']), stream.state['version'], time.monotonic()
        cable = fail_cable(stream, stream.state['edges'], chance)
        outage = 0.0
        for host, numbers in stream.due([host for host in MEMBERS if cable in before[host]]).items():
            if lost := stream.receivers[host].missing(numbers):
                outage = max(outage, stream.source.times[lost[-1] + 1] - stream.source.times[lost[0]])
        noticed = until('the port-status', lambda: services.controller.first(
            'port-down', lambda line: float(line['at']) > start))
        diff, in_force = (until(event, lambda: stream.logged(event, version + 1)) for event in ('diff', 'in-force'))
        spans['outage'].append(outage)
        spans['steinerd'].append(diff['at'] - noticed['at'])
        spans['rollout'].append(in_force['at'] - diff['at'])
        restore_cable(stream, cable)
    tally = stream.close()

    def spread(name: str) -> str:
        return f'median {1000 * median(spans[name]):.0f} ms, worst {1000 * max(spans[name]):.0f} ms'

    return Outcome(tally, tally.is_clean, [
        f'{count} cables failed and came back; the counts leave out a member while it was behind the failed one',
        f'outage of those members: {spread("outage")}',
        f"steinerd's share, from port-status to diff: {spread('steinerd')}",
        f'the rollout, from diff to last barrier reply: {spread("rollout")}'])


def protected(services: Services, count: int) -> Outcome:
    stream, chance = Stream(services, 'protected', protected=True), random.Random(1)
    stream.join(*MEMBERS)
    stream.settle()
    start = stream.source.sent
    for failure in range(count):
        tree = stream.state['backup'] if failure % 2 else stream.state
        restore_cable(stream, fail_cable(stream, tree['edges'], chance))
    numbers = range(start, stream.source.sent)
    time.sleep(0.2)
    arrivals = [receiver.tally(numbers) for receiver in stream.receivers.values()]
    once = sum(each.expected - each.lost - each.duplicated for each in arrivals)
    for is_protected in False, True:
        call('PATCH', stream.path, {'protected': is_protected})
        stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean and once > 0, [
        f'{count} cables failed and came back, on each tree in turn; the two copies are merged by sequence number',
        f'{once} packets came by one tree only; then protection was turned off and on again'])


def one_path(services: Services) -> Outcome:
    stream, last = Stream(services, 'one-path', protected=True), str(MEMBERS[-1])
    call('PATCH', stream.path, {'bandwidth': 10})
    stream.join(*MEMBERS)
    stream.settle()
    lacking = []
    # The last member is in a corner, so each tree needs one of its two cables.
    for port in (str(one) for one, other, _ in CABLES if other == MEMBERS[-1]):
        for capacity in 1, None:
            link = {'from': last, 'fromPort': port, 'capacity': capacity}
            call('PATCH', f'v1/topologies/{TOPOLOGY}', {'links': [link]})
            stream.settle()
            time.sleep(0.2)
            trees = stream.state, stream.state['backup']
            lacking.append(sum(last not in (edge['to'] for edge in tree['edges']) for tree in trees))
    tally = stream.close()
    return Outcome(tally, tally.is_clean and lacking == [1, 0, 1, 0], [
        f"each of a protected member's two cables lost its room and got it back; paths that it lacked: {lacking}"])


def drain(services: Services) -> Outcome:
    # Without any other switch in the middle of the grid, a corner would have only one path.
    switch, streams = 7, [Stream(services, 'drain'), Stream(services, 'drain-protected', protected=True)]
    command = [*STEINERD, 'drain', TOPOLOGY, str(switch), '--url', URL]

    def crossing() -> int:
        for stream in streams:
            stream.settle()
        trees = [tree for stream in streams for tree in (stream.state, stream.state.get('backup')) if tree]
        return sum(any(edge['to'] == str(switch) for edge in tree['edges']) for tree in trees)

    for stream in streams:
        stream.join(6, 8, 11)
    before = crossing()
    network.run(*command)
    after = crossing()
    # The command answers for steinerd's trees. The switch is free once the packets on the old ones have arrived.
    time.sleep(DRAIN_SECONDS)
    network.turn_off(switch)
    await_cables(len(CABLES) - len(network.neighbours_of(switch)))
    time.sleep(0.5)
    network.turn_on(switch)
    await_cables(len(CABLES))
    network.run(*command, '--undo')
    returned = crossing()
    tally = sum((stream.close() for stream in streams), Tally())
    return Outcome(tally, tally.is_clean and before >= 2 and after == 0, [
        f'`steinerd drain` emptied switch {switch}, which was turned off and on; then the drain was lifted',
        f'of a plain and a protected session, {before} trees crossed it before, {after} while drained, '
        f'and {returned} in the end'])


def moved_cable(services: Services) -> Outcome:
    stream = Stream(services, 'moved-cable')
    stream.join(8, 12)
    stream.settle()

    def far_ends(expected: int) -> list[int]:
        """The switches that steinerd lists behind port 12 of switch 8, once the expected one is among them."""
        def listed() -> list[int] | None:
            links = call('GET', f'v1/topologies/{TOPOLOGY}')['links']
            ends = [int(link[far]) for link in links for near, far in (('from', 'to'), ('to', 'from'))
                    if (link[near], link[f'{near}Port']) == ('8', '12')]
            return ends if expected in ends else None

        return until('LLDP to find the cable', listed)

    found = []
    for switch, port in (7, 12), (12, 8):
        network.move_plug('s12-8', switch, port)
        found.append(far_ends(switch))
        stream.due_from.clear()
        stream.settle()
    discover()
    stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean and found == [[7], [12]], [
        f'the cable from switch 8 to 12 was moved to switch 7, and back; steinerd had that port leading to {found}'])
