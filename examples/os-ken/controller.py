"""A multicast controller that keeps no state of its own. docs/lab.md describes it.

    STEINERD_URL=http://127.0.0.1:8080 osken-manager --ofp-listen-host 127.0.0.1 examples/os-ken/controller.py
"""
import math
import os
import time
from collections import defaultdict
from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.lib import hub
from os_ken.lib.packet import igmp, lldp, packet
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

import openflow
from rollout import Match, Rollout, Stage
from steinerd import Json, Session, Writer, log, watch

URL = os.environ['STEINERD_URL'].rstrip('/')
HEADERS = {'Authorization': f'Bearer {token}'} if (token := os.environ.get('STEINERD_TOKEN')) else {}
TOPOLOGY = os.environ.get('TOPOLOGY', 'network')
# Longer than any packet takes from the root to a receiver.
DRAIN_SECONDS = float(os.environ.get('DRAIN_SECONDS', 2))
PROBE_SECONDS = float(os.environ.get('PROBE_SECONDS', 30))
BARRIER_SECONDS = 10
# Before a tree that a switch refused is tried again. A new version is tried at once.
REFUSED_SECONDS = 2

Port = tuple[str, str]


class Refused(Exception):
    """A switch answered a flow with an error, such as TABLE_FULL."""


class Controller(OSKenApp):
    OFP_VERSIONS = [of.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.switches: dict[str, Any] = {}
        self.sessions: dict[str, Session] = {}
        self.rollouts: dict[str, Rollout] = defaultdict(Rollout)
        self.is_subscribed = False
        self.changed = hub.Event()
        self.barriers: dict[tuple[int, int], Any] = {}
        # The errors since the last stage began, by switch and transaction id.
        self.errors: dict[tuple[int, int], str] = {}
        # By group: the version that was last refused, and when.
        self.refused_at: dict[str, tuple[int | None, float]] = {}
        self.reported: set[Port] = set()
        self.heard: dict[tuple[str, Port], float] = {}
        # Two queues, so that a failure never waits behind joins.
        self.network, self.members = Writer(URL, HEADERS), Writer(URL, HEADERS)

    def start(self) -> None:
        super().start()
        self.threads += map(hub.spawn, (self.follow_stream, self.program_switches, self.probe_ports))

    # Switches, LLDP and port-status to the topology

    def patch(self, body: Json) -> None:
        self.network.send('PATCH', ['topologies', TOPOLOGY], body)

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])
    def on_connection(self, event: Any) -> None:
        switch, node = event.datapath, str(event.datapath.id)
        if event.state == MAIN_DISPATCHER:
            openflow.trap_lldp_and_igmp(switch)
            for rollout in self.rollouts.values():
                rollout.held = {match: copies for match, copies in rollout.held.items() if match.node != node}
            switch.send_msg(parser.OFPFlowStatsRequest(switch))
        elif self.switches.get(node) is switch:
            del self.switches[node]
            self.patch({'nodes': [{'id': node, 'up': False}]})

    @set_ev_cls(ofp_event.EventOFPFlowStatsReply, MAIN_DISPATCHER)
    def on_flows(self, event: Any) -> None:
        """Notes what a switch holds from before: those tags are taken, and those flows must go in the end."""
        switch, node = event.msg.datapath, str(event.msg.datapath.id)
        for fields in (flow.match for flow in event.msg.body if flow.priority == openflow.TREE_PRIORITY):
            match = Match(node, fields['vlan_vid'] & ~of.OFPVID_PRESENT, fields['in_port'])
            self.rollouts[fields['ipv4_dst']].held[match] = ()
        if event.msg.flags & of.OFPMPF_REPLY_MORE:
            return
        self.switches[node] = switch
        self.network.send('PUT', ['topologies', TOPOLOGY], {'nodes': [{'id': node}], 'links': []}, only_create=True)
        self.patch({'add': {'nodes': [{'id': node}]}, 'nodes': [{'id': node, 'up': True}]})
        for number in list(switch.ports):
            self.check_port(switch, number)
        self.changed.set()

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def on_port_status(self, event: Any) -> None:
        self.check_port(event.msg.datapath, event.msg.desc.port_no)

    def check_port(self, switch: Any, number: int) -> None:
        node, port = str(switch.id), str(number)
        self.reported.discard((node, port))
        if self.is_up((node, port)):
            openflow.probe(switch, number)
        elif number <= of.OFPP_MAX:
            log('port-down', node=node, port=port)
            self.patch({'links': [{'from': node, 'fromPort': port, 'up': False}]})

    def is_up(self, end: Port) -> bool:
        ports = self.switches[end[0]].ports if end[0] in self.switches else {}
        return any(str(number) == end[1] and openflow.is_up(port) for number, port in ports.items())

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet(self, event: Any) -> None:
        here = str(event.msg.datapath.id), str(event.msg.match['in_port'])
        frame = packet.Packet(event.msg.data)
        if discovery := frame.get_protocol(lldp.lldp):
            there = discovery.tlvs[0].chassis_id.decode('latin1'), discovery.tlvs[1].port_id.decode('latin1')
            # A frame can arrive after the news that its cable has failed.
            if here not in self.reported and self.is_up(here) and self.is_up(there):
                self.reported.add(here)
                # If the cable was moved, its old link must go. Otherwise the port's return would bring that up too.
                cable = {'from': here[0], 'fromPort': here[1], 'to': there[0], 'toPort': there[1], 'replace': True}
                self.patch({'add': {'links': [cable]}, 'links': [{'from': here[0], 'fromPort': here[1], 'up': True}]})
        elif report := frame.get_protocol(igmp.igmpv3_report):
            for record in report.records:
                self.on_membership(here, record)

    # IGMP to receivers

    def on_membership(self, port: Port, record: Any) -> None:
        for session in (each for each in self.sessions.values() if each.group == record.address):
            if record.type_ in (igmp.CHANGE_TO_EXCLUDE_MODE, igmp.MODE_IS_EXCLUDE):
                self.heard[session.name, port] = time.monotonic()
                if record.type_ == igmp.CHANGE_TO_EXCLUDE_MODE or port not in session.ports:
                    self.set_receiver('PUT', session, port)
            elif record.type_ == igmp.CHANGE_TO_INCLUDE_MODE:
                self.set_receiver('DELETE', session, port)

    def set_receiver(self, method: str, session: Session, port: Port) -> None:
        self.members.send(method, ['sessions', session.name, 'members', port[0], 'ports', port[1]])

    def probe_ports(self) -> None:
        """Finds what no event told of: cables, joins, and receivers that have missed three queries."""
        while True:
            hub.sleep(PROBE_SECONDS)
            for switch in list(self.switches.values()):
                for number in [number for number in switch.ports if number <= of.OFPP_MAX]:
                    openflow.probe(switch, number)
            now = time.monotonic()
            self.heard = {(session.name, port): self.heard.get((session.name, port), now)
                          for session in self.sessions.values() if session.group for port in session.ports}
            for (name, port), at in self.heard.items():
                if now - at > 3 * PROBE_SECONDS:
                    self.set_receiver('DELETE', self.sessions[name], port)

    # The stream to flows

    def follow_stream(self) -> None:
        for frame in watch(URL, HEADERS, TOPOLOGY):
            if frame['type'] == 'snapshot':
                self.sessions[frame['session']] = Session(frame)
            elif frame['type'] == 'diff':
                log('diff', session=frame['session'], version=frame['version'], cause=frame.get('cause'))
                self.sessions[frame['session']].apply(frame)
            elif frame['type'] == 'deleted':
                self.sessions.pop(frame['session'], None)
            elif frame['type'] == 'subscribed':
                self.sessions = {name: each for name, each in self.sessions.items() if name in frame['sessions']}
                self.is_subscribed = True
            self.changed.set()

    def program_switches(self) -> None:
        while True:
            self.changed.wait(timeout=DRAIN_SECONDS / 2)
            self.changed.clear()
            if not self.is_subscribed:
                continue
            sessions = {session.group: session for session in self.sessions.values() if session.group}
            for group in sessions.keys() | self.rollouts.keys():
                try:
                    self.roll_out(group, sessions.get(group))
                    self.send_stage(group, self.rollouts[group].drained(time.monotonic()))
                except (Refused, OSError, KeyError, ValueError) as error:
                    # What the root feeds is no longer known, so the next attempt takes a new tag.
                    self.rollouts[group].live = []
                    log('rollout-failed', group=group, reason=repr(error))

    def roll_out(self, group: str, session: Session | None) -> None:
        rollout, version = self.rollouts[group], session.version if session else None
        refused_version, refused_at = self.refused_at.get(group, (None, -math.inf))
        if version == refused_version and time.monotonic() < refused_at + REFUSED_SECONDS:
            return
        flows, live = rollout.flows(session) if session else ({}, [])
        if any(match.node not in self.switches for match in flows):
            return
        stages = rollout.stages(flows)
        try:
            for stage in stages:
                self.send_stage(group, stage)
        except Refused as error:
            # The root is last, so it still feeds the old tree, and that stays.
            log('rollout-failed', group=group, version=version, reason=str(error))
            self.refused_at[group] = version, time.monotonic()
            self.send_stage(group, rollout.withdrawal(live))
            return
        rollout.live = live
        rollout.retire(flows, time.monotonic(), DRAIN_SECONDS)
        if session and (any(stages) or rollout.version != version):
            rollout.version = version
            log('in-force', session=session.name, version=version)

    def send_stage(self, group: str, stage: Stage) -> None:
        """Sends all at once, and waits for each switch's barrier reply. A switch sends its errors before that."""
        rollout = self.rollouts[group]
        stage = {match: copies for match, copies in stage.items() if copies is not None or match.node in self.switches}
        before = {match: rollout.held.get(match) for match in stage}
        sent: dict[Match, tuple[int, int]] = {}
        self.barriers, self.errors = {}, {}
        for match, copies in stage.items():
            switch = self.switches[match.node]
            rollout.held[match] = ()
            sent[match] = switch.id, openflow.write_flow(switch, group, match, copies)
        for switch in {self.switches[match.node] for match in stage}:
            request = parser.OFPBarrierRequest(switch)
            self.barriers[switch.id, switch.set_xid(request)] = hub.Event()
            switch.send_msg(request)
        if not all(reply.wait(timeout=BARRIER_SECONDS) for reply in self.barriers.values()):
            raise TimeoutError('a switch sent no barrier reply')
        refused = {match: self.errors[message] for match, message in sent.items() if message in self.errors}
        for match, copies in stage.items():
            if (held := before[match] if match in refused else copies) is None:
                rollout.held.pop(match, None)
            else:
                rollout.held[match] = held
        if refused:
            raise Refused(', '.join(f'switch {match.node}: {error}' for match, error in refused.items()))

    @set_ev_cls(ofp_event.EventOFPErrorMsg, MAIN_DISPATCHER)
    def on_error(self, event: Any) -> None:
        message = event.msg
        is_standard = message.type != of.OFPET_EXPERIMENTER
        error = of.ofp_error_code_to_str(message.type, message.code) if is_standard else "an error of the vendor's own"
        self.errors[message.datapath.id, message.xid] = error
        log('switch-error', node=str(message.datapath.id), error=error)

    @set_ev_cls(ofp_event.EventOFPBarrierReply, MAIN_DISPATCHER)
    def on_barrier_reply(self, event: Any) -> None:
        if reply := self.barriers.get((event.msg.datapath.id, event.msg.xid)):
            reply.set()
