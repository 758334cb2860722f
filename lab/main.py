"""Runs the scenarios and prints their counts. Start it with `npm run lab`, which gives it its namespaces."""
import argparse
import os
import signal
import sys
from collections.abc import Callable

import network
import scenarios
from scenarios import Outcome
from services import IN_PLACE, VERSIONED, Controller
from stream import Services
from traffic import PACKETS_A_SECOND

# Each takes the services, the number of joins and leaves, and the number of failures.
SCENARIOS: dict[str, Callable[[Services, int, int], Outcome]] = {
    'versioned': lambda services, requests, _: scenarios.versioned(services, requests),
    'failures': lambda services, _, failures: scenarios.failures(services, failures),
    'protected': lambda services, _, failures: scenarios.protected(services, failures),
    'one-path': lambda services, *_: scenarios.one_path(services),
    'drain': lambda services, *_: scenarios.drain(services),
    'moved-cable': lambda services, *_: scenarios.moved_cable(services),
    'restarts': lambda services, *_: scenarios.restarts(services),
    'full-table': lambda services, *_: scenarios.full_table(services),
    'entry-port': lambda services, *_: scenarios.entry_port(services),
    'in-place': lambda services, requests, _: scenarios.in_place(services, requests),
}
MOST_SECONDS = 1200


def play(names: list[str], requests: int, failures: int) -> bool:
    network.build()
    services = Services()
    scenarios.discover()
    print(f'{len(network.SWITCHES)} Open vSwitch bridges with a host each; {len(network.CABLES)} cables found by LLDP, '
          f'one {network.SLOW_MS} ms slower; up to {PACKETS_A_SECOND} packets a second.\n')
    print(f'{"":12}{"due":>9}{"lost":>7}{"duplicated":>12}{"reordered":>11}')
    all_hold = True
    for name in names:
        application = IN_PLACE if name == 'in-place' else VERSIONED
        if services.controller.application != application:
            services.controller.kill()
            services.controller = Controller(application)
        tally, holds, notes = SCENARIOS[name](services, requests, failures)
        print(f'{name:12}{tally.expected:9}{tally.lost:7}{tally.duplicated:12}{tally.reordered:11}',
              ' ok' if holds else ' FAILED')
        print(*(f'    {note}' for note in notes), sep='\n')
        all_hold &= holds
    return all_hold


def main() -> int:
    parser = argparse.ArgumentParser(prog='npm run lab --', description='Real packets through real switches.')
    parser.add_argument('--short', action='store_true', help='30 joins and leaves and 2 failures, not 200 and 10')
    parser.add_argument('--only', action='append', choices=SCENARIOS, help='run this scenario; can be repeated')
    options = parser.parse_args()
    if os.getpid() != 1:
        parser.error('start it with `npm run lab`, which gives it namespaces of its own')
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(f'The lab gave up after {MOST_SECONDS} s.'))
    signal.alarm(MOST_SECONDS)
    try:
        return 0 if play(options.only or list(SCENARIOS), *((30, 2) if options.short else (200, 10))) else 1
    except (OSError, RuntimeError) as error:
        for log in sorted(network.FOLDER.glob('*.out')):
            print(f'\nThe end of {log.name}:', *log.read_text().splitlines()[-40:], sep='\n', file=sys.stderr)
        print(f'\nThe lab failed: {error}.', file=sys.stderr)
        return 1


if __name__ == '__main__':
    sys.exit(main())
