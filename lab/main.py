"""Runs the scenarios and prints their counts. Start it with `npm run lab`, which gives it its namespaces."""
import argparse
import os
import signal
import sys
from collections.abc import Callable

import network
import router_scenarios
import routers
import switch_scenarios
from scenarios import Outcome, Size
from services import Services, Steinerd
from traffic import PACKETS_A_SECOND

MOST_SECONDS = 1800


def play(title: str, scenarios: dict[str, Callable[[Services, Size], Outcome]], services: Services, size: Size) -> bool:
    print(f'\n{len(network.NODES)} {title}, with a host each; {len(network.CABLES)} cables, '
          f'one {network.SLOW_MS} ms slower; up to {PACKETS_A_SECOND} packets a second.\n')
    print(f'{"":12}{"due":>9}{"lost":>7}{"duplicated":>12}{"reordered":>11}')
    all_hold = True
    for name, scenario in scenarios.items():
        tally, holds, notes = scenario(services, size)
        print(f'{name:12}{tally.expected:9}{tally.lost:7}{tally.duplicated:12}{tally.reordered:11}',
              ' ok' if holds else ' FAILED')
        print(*(f'    {note}' for note in notes), sep='\n')
        all_hold &= holds
    return all_hold


def main() -> int:
    parser = argparse.ArgumentParser(prog='npm run lab --', allow_abbrev=False,
                                     description='Real packets through real switches or routers.')
    parser.add_argument('--routers', action='store_true', help='FRR routers, not Open vSwitch')
    parser.add_argument('--protocol', choices=routers.PROTOCOLS, help='with --routers: only this one')
    parser.add_argument('--short', action='store_true', help='30 joins and leaves and 2 failures, not 200 and 10')
    parser.add_argument('--only', action='append', metavar='NAME', help='run this scenario; can be repeated')
    options = parser.parse_args()
    known = router_scenarios.SCENARIOS if options.routers else switch_scenarios.SCENARIOS
    if not known.keys() >= set(options.only or []):
        parser.error(f'the scenarios are {", ".join(known)}')
    if options.protocol and not options.routers:
        parser.error('--protocol needs --routers')
    if os.getpid() != 1:
        parser.error('start it with `npm run lab`, which gives it namespaces of its own')
    scenarios = {name: scenario for name, scenario in known.items() if name in (options.only or known)}
    size = Size(30, 2) if options.short else Size(200, 10)
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(f'The lab gave up after {MOST_SECONDS} s.'))
    signal.alarm(MOST_SECONDS)
    try:
        network.build()
        steinerd = Steinerd()
        if not options.routers:
            return 0 if play('Open vSwitch bridges', scenarios, switch_scenarios.start(steinerd), size) else 1
        routers.build()
        all_hold = True
        for protocol in [options.protocol] if options.protocol else routers.PROTOCOLS:
            with router_scenarios.running(steinerd, protocol) as services:
                all_hold &= play(f'FRR routers under {routers.PROTOCOLS[protocol].name}', scenarios, services, size)
        return 0 if all_hold else 1
    except (OSError, RuntimeError) as error:
        for log in sorted(network.FOLDER.glob('*.out')):
            print(f'\nThe end of {log.name}:', *log.read_text().splitlines()[-40:], sep='\n', file=sys.stderr)
        print(f'\nThe lab failed: {error}.', file=sys.stderr)
        return 1


if __name__ == '__main__':
    sys.exit(main())
