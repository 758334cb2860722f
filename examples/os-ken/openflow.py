"""The OpenFlow 1.3 messages and the packets that the controller sends."""
from typing import Any

from os_ken.lib.packet import ethernet, igmp, ipv4, lldp, packet
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser
from os_ken.ofproto.ether import ETH_TYPE_IP, ETH_TYPE_LLDP
from os_ken.ofproto.inet import IPPROTO_IGMP

from rollout import UNTAGGED, Copy, Match

TREE_PRIORITY = 100
SOURCE_MAC = '02:00:00:00:00:01'
# RFC 3376 asks for this IP option and this precedence in every IGMP message.
ROUTER_ALERT = bytes.fromhex('94040000')
INTERNETWORK_CONTROL = 0xc0


def send(switch: Any, message: Any) -> int:
    """Gives the message's transaction id, by which the switch's reply or error names it."""
    xid: int = switch.set_xid(message)
    switch.send_msg(message)
    return xid


def add_flow(switch: Any, priority: int, match: Any, actions: list[Any]) -> int:
    instructions = [parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, actions)]
    return send(switch, parser.OFPFlowMod(switch, priority=priority, match=match, instructions=instructions))


def trap_lldp_and_igmp(switch: Any) -> None:
    for match in parser.OFPMatch(eth_type=ETH_TYPE_LLDP), parser.OFPMatch(eth_type=ETH_TYPE_IP, ip_proto=IPPROTO_IGMP):
        add_flow(switch, TREE_PRIORITY + 1, match, [parser.OFPActionOutput(of.OFPP_CONTROLLER, of.OFPCML_NO_BUFFER)])


def write_flow(switch: Any, group: str, match: Match, copies: tuple[Copy, ...] | None) -> int:
    vlan = of.OFPVID_NONE if match.tag == UNTAGGED else of.OFPVID_PRESENT | match.tag
    fields = parser.OFPMatch(in_port=match.port, vlan_vid=vlan, eth_type=ETH_TYPE_IP, ipv4_dst=group)
    if copies is None:
        return send(switch, parser.OFPFlowMod(switch, command=of.OFPFC_DELETE_STRICT, priority=TREE_PRIORITY,
                                              match=fields, out_port=of.OFPP_ANY, out_group=of.OFPG_ANY))
    actions = []
    for tag, outputs, receivers in copies:
        if match.tag == UNTAGGED:
            actions += [parser.OFPActionPushVlan(), parser.OFPActionSetField(vlan_vid=of.OFPVID_PRESENT | tag)]
        actions += [*map(parser.OFPActionOutput, outputs), parser.OFPActionPopVlan()]
        actions += map(parser.OFPActionOutput, receivers)
    return add_flow(switch, TREE_PRIORITY, fields, actions)


def is_up(port: Any) -> bool:
    return not (port.config & of.OFPPC_PORT_DOWN or port.state & of.OFPPS_LINK_DOWN)


def probe(switch: Any, port: int) -> None:
    """Asks what is on a port: a switch reports the LLDP frame, and a host answers the IGMP query."""
    discovery = ethernet.ethernet(lldp.LLDP_MAC_NEAREST_BRIDGE, SOURCE_MAC, ETH_TYPE_LLDP) / lldp.lldp([
        lldp.ChassisID(subtype=lldp.ChassisID.SUB_LOCALLY_ASSIGNED, chassis_id=b'%d' % switch.id),
        lldp.PortID(subtype=lldp.PortID.SUB_LOCALLY_ASSIGNED, port_id=b'%d' % port),
        lldp.TTL(ttl=120), lldp.End()])
    query = packet.Packet(protocols=[
        ethernet.ethernet('01:00:5e:00:00:01', SOURCE_MAC, ETH_TYPE_IP),
        ipv4.ipv4(src='0.0.0.0', dst='224.0.0.1', ttl=1, proto=IPPROTO_IGMP, tos=INTERNETWORK_CONTROL,
                  header_length=6, option=ROUTER_ALERT),
        igmp.igmpv3_query(maxresp=10)])
    for frame in discovery, query:
        frame.serialize()
        switch.send_msg(parser.OFPPacketOut(
            switch, of.OFP_NO_BUFFER, of.OFPP_CONTROLLER, [parser.OFPActionOutput(port)], frame.data))
