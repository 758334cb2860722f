"""What the lab does to a stream on Open vSwitch, and what must hold."""
import random
import re
import time
from collections.abc import Callable
from contextlib import suppress

import switches
from network import CABLES, ROOT, Cable, neighbours_of, run
from scenarios import MEMBERS, PAUSE_SECONDS, Outcome, Size, await_cables, churn, pick_cable, spread, versioned
from services import PROJECT, STEINERD, TOPOLOGY, URL, Controller, Json, Services, Steinerd, call, until
from stream import Stream, paths_of
from switches import HOST_PORT, OPENFLOW_PORT
from traffic import Tally, next_query

EXAMPLE = PROJECT / 'examples/os-ken'
DRAIN_SECONDS = 2
ROUTER_ALERT = bytes.fromhex('94040000')


def start_controller(application: str = str(EXAMPLE / 'controller.py')) -> Controller:
    listener = ['--ofp-listen-host', '127.0.0.1', '--ofp-tcp-listen-port', str(OPENFLOW_PORT)]
    return Controller(['osken-manager', *listener, application],
                      TOPOLOGY=TOPOLOGY, PROBE_SECONDS='2', DRAIN_SECONDS=str(DRAIN_SECONDS), PYTHONPATH=str(EXAMPLE))


def start(steinerd: Steinerd) -> Services:
    switches.start()
    services = Services(steinerd, start_controller(), '', str(HOST_PORT), controller_hears_igmp=True)
    discover()
    return services


def discover() -> None:
    """The controller finds the cables. Their weights are the operator's to give."""
    await_cables(len(CABLES))
    links = [{'from': str(one), 'fromPort': str(other), 'weight': weight} for one, other, weight in CABLES]
    call('PATCH', f'v1/topologies/{TOPOLOGY}', {'links': links})


def in_place(services: Services, size: Size) -> Outcome:
    services.controller.kill()
    services.controller = start_controller(str(PROJECT / 'lab/in_place.py'))
    tally, is_hard_enough, notes = churn(Stream(services, 'in-place'), size.requests)
    return Outcome(tally, is_hard_enough and tally.lost + tally.duplicated > 0,
                   [*notes, 'this order is expected to lose or duplicate packets'])


def await_drain(stream: Stream) -> None:
    until('the old flows to go', lambda: len(switches.flows_of(stream.group)) == len(stream.state['edges']) + 1)


def restarts(services: Services, _: Size) -> Outcome:
    has_router_alert = next_query(MEMBERS[0])[20:] == ROUTER_ALERT
    stream = Stream(services, 'restarts')
    stream.join(*MEMBERS)
    stream.settle()

    services.controller.kill()
    stream.leave(MEMBERS[0])
    stream.join(3)
    # The kernel repeats a report within a second. The new controller must hear neither.
    time.sleep(1)
    services.controller.start()
    stream.settle()

    services.steinerd.kill()
    stream.leave(MEMBERS[1])
    stream.join(8)
    services.steinerd.start()
    stream.settle()
    await_drain(stream)

    stream.count(*stream.receivers)
    services.controller.kill()
    switches.erase_flows()
    services.controller.start()
    stream.due_from.clear()
    stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean and has_router_alert, [
        'the controller, then steinerd, was killed, and a host joined and one left while each was away',
        'then all flows were erased, and a new controller rebuilt them from the snapshot (that gap is not counted)',
        f'the IGMP queries that found those hosts {"carry" if has_router_alert else "lack"} the Router Alert option'])


def full_table(services: Services, _: Size) -> Outcome:
    stream = Stream(services, 'full-table')
    stream.join(*MEMBERS)
    stream.settle()
    await_drain(stream)

    def keeps_old_tree(flows: list[str]) -> bool:
        """Waits for the report of the refusal, and then for longer than the old tree would take to go."""
        start = time.monotonic()
        with suppress(TimeoutError):
            until('the refusal', lambda: services.controller.reported('rollout-failed', 'TABLE_FULL', start), 10)
            time.sleep(2 * DRAIN_SECONDS)
            return until('the new flows to go', lambda: switches.flows_of(stream.group) == flows, 10)
        return False

    flows = switches.flows_of(stream.group)
    switches.limit_table(ROOT, True)
    call('PATCH', stream.path, {'rootPort': '99'})
    kept = [keeps_old_tree(flows)]
    call('PATCH', stream.path, {'rootPort': str(HOST_PORT)})
    switches.limit_table(ROOT, False)
    stream.settle()
    await_drain(stream)

    flows, last = switches.flows_of(stream.group), MEMBERS[-1]
    switches.limit_table(last, True)
    link = next(edge['link'] for edge in stream.state['edges'] if edge['to'] == str(last))
    call('PATCH', stream.path, {'avoid': {'links': [link]}})
    kept.append(keeps_old_tree(flows))
    services.controller.kill()
    services.controller.start()
    kept.append(keeps_old_tree(flows))
    switches.limit_table(last, False)
    stream.settle()
    await_drain(stream)
    tally = stream.close()
    return Outcome(tally, tally.is_clean and all(kept), [
        "a full table refused the root's new flow, then a member's, and then that of a restarted controller",
        f'{sum(kept)} of {len(kept)} refusals were reported and left the old tree as it was; then room was made'])


def entry_port(services: Services, _: Size) -> Outcome:
    """Open vSwitch ignores an output to the input port, so the flows are what shows the fault."""
    stream, last = Stream(services, 'entry-port', protected=True), MEMBERS[-1]
    stream.join(ROOT, last)
    stream.settle()
    first, second = (next(edge['toPort'] for edge in tree['edges'] if edge['to'] == str(last))
                     for tree in (stream.state, stream.state['backup']))
    call('PUT', f'{stream.path}/members/{last}/ports/{first}')
    stream.settle()
    flows = switches.flows_of(stream.group)
    turned_back = sum(bool(re.search(r'in_port=(\d+),.*output:\1\b', flow)) for flow in flows)
    has_second_copy = any(re.search(rf'in_port={second},.*pop_vlan.*output:{first}\b', flow) for flow in flows)
    tally = stream.close()
    return Outcome(tally, tally.is_clean and turned_back == 0 and has_second_copy, [
        "a protected session has receivers on the source's port, and on the port by which one tree enters a switch",
        f'{turned_back} of {len(flows)} flows send the stream back out of their input port'])


def fail_cable(stream: Stream, edges: list[Json], chance: random.Random) -> Cable:
    """Takes down a cable of this tree, and waits for the repair."""
    cable, version = pick_cable(edges, chance), stream.state['version']
    switches.set_cable(cable, 'down')
    until('the repair', lambda: stream.logged('in-force', version + 1))
    await_cables(len(CABLES) - 1)
    stream.settle()
    return cable


def restore_cable(stream: Stream, cable: Cable) -> None:
    switches.set_cable(cable, 'up')
    await_cables(len(CABLES))
    # The sessions are repaired before this empty write is answered.
    call('POST', f'{stream.path}/changes', {})
    stream.settle()
    time.sleep(PAUSE_SECONDS)


def failures(services: Services, size: Size) -> Outcome:
    stream, chance = Stream(services, 'failures'), random.Random(1)
    stream.join(*MEMBERS)
    stream.settle()
    spans: dict[str, list[float]] = {'outage': [], 'steinerd': [], 'rollout': []}
    for _ in range(size.failures):
        stream.count(*stream.receivers)
        before, version, start = paths_of(stream.state['edges']), stream.state['version'], time.monotonic()
        cable = fail_cable(stream, stream.state['edges'], chance)
        noticed = services.controller.lines('port-down', start)[0]
        diff, in_force = (until(event, lambda: stream.logged(event, version + 1)) for event in ('diff', 'in-force'))
        spans['outage'].append(stream.outage([host for host in MEMBERS if cable in before[host]]))
        spans['steinerd'].append(diff['at'] - noticed['at'])
        spans['rollout'].append(in_force['at'] - diff['at'])
        restore_cable(stream, cable)
    tally = stream.close()
    return Outcome(tally, tally.is_clean, [
        f'{size.failures} cables failed and came back; the counts leave out a member while it was behind one',
        f'outage of those members: {spread(spans["outage"])}',
        f"steinerd's share, from port-status to diff: {spread(spans['steinerd'])}",
        f'the rollout, from diff to last barrier reply: {spread(spans["rollout"])}'])


def protected(services: Services, size: Size) -> Outcome:
    stream, chance = Stream(services, 'protected', protected=True), random.Random(1)
    stream.join(*MEMBERS)
    stream.settle()
    start = stream.source.sent
    for failure in range(size.failures):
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
        f'{size.failures} cables failed and came back, on each tree in turn; copies are merged by sequence number',
        f'{once} packets came by one tree only; then protection was turned off and on again'])


def one_path(services: Services, _: Size) -> Outcome:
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


def drain(services: Services, _: Size) -> Outcome:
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
    run(*command)
    after = crossing()
    # The command answers for steinerd's trees. The switch is free once the packets on the old ones have arrived.
    time.sleep(DRAIN_SECONDS)
    switches.turn_off(switch)
    await_cables(len(CABLES) - len(neighbours_of(switch)))
    time.sleep(0.5)
    switches.turn_on(switch)
    await_cables(len(CABLES))
    run(*command, '--undo')
    returned = crossing()
    tally = sum((stream.close() for stream in streams), Tally())
    return Outcome(tally, tally.is_clean and before >= 2 and after == 0, [
        f'`steinerd drain` emptied switch {switch}, which was turned off and on; then the drain was lifted',
        f'of a plain and a protected session, {before} trees crossed it before, {after} while drained, '
        f'and {returned} in the end'])


def moved_cable(services: Services, _: Size) -> Outcome:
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
        switches.move_plug('s12-8', switch, port)
        found.append(far_ends(switch))
        stream.due_from.clear()
        stream.settle()
    discover()
    stream.settle()
    tally = stream.close()
    return Outcome(tally, tally.is_clean and found == [[7], [12]], [
        f'the cable from switch 8 to 12 was moved to switch 7, and back; steinerd had that port leading to {found}'])


SCENARIOS: dict[str, Callable[[Services, Size], Outcome]] = {
    'versioned': versioned, 'failures': failures, 'protected': protected, 'one-path': one_path, 'drain': drain,
    'moved-cable': moved_cable, 'restarts': restarts, 'full-table': full_table, 'entry-port': entry_port,
    'in-place': in_place}
