"""An Open vSwitch bridge on each node of the grid."""
import os

from network import FOLDER, FORWARDING_PRIORITY, NODES, Cable, neighbours_of, run

OPENFLOW_PORT = 25653
# A cable's port has the number of the switch at its far end.
HOST_PORT = 100


def start() -> None:
    os.environ.update({name: str(FOLDER) for name in ('OVS_RUNDIR', 'OVS_DBDIR', 'OVS_LOGDIR', 'OVS_SYSCONFDIR')})
    database, socket = f'{FOLDER}/conf.db', f'unix:{FOLDER}/db.sock'
    daemon = ['--detach', '--pidfile', '--log-file', '-vconsole:off', '-vsyslog:off']
    run('ovsdb-tool', 'create', database, os.environ['OVS_SCHEMA'])
    run('ovsdb-server', database, f'--remote=p{socket}', *daemon)
    # No flow cache. It is updated only after the barrier reply, and version 3.1 fails to update a cached IGMP flow.
    run('ovs-vsctl', f'--db={socket}', '--no-wait', *'init -- set Open_vSwitch . other_config:flow-limit=0'.split())
    run(*FORWARDING_PRIORITY, 'ovs-vswitchd', socket, '--disable-system', *daemon)
    configure(*(command for switch in NODES for command in bridge_commands(switch)))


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
    for switch in NODES:
        run('ovs-ofctl', '-O', 'OpenFlow13', 'del-flows', f'unix:{FOLDER}/s{switch}.mgmt')


def limit_table(switch: int, is_full: bool) -> None:
    """A full table keeps the flows that it has, and refuses a new one with TABLE_FULL."""
    configure(f'--id=@t create Flow_Table flow_limit=1 overflow_policy=refuse -- set bridge s{switch} flow_tables=0=@t'
              if is_full else f'clear bridge s{switch} flow_tables')


def flows_of(group: str) -> list[str]:
    tables = (run('ovs-ofctl', '-O', 'OpenFlow13', '--no-stats', 'dump-flows', f'unix:{FOLDER}/s{switch}.mgmt')
              for switch in NODES)
    return [flow for table in tables for flow in sorted(table.splitlines()) if f'nw_dst={group} ' in flow]
