"""steinerd and the controller, as processes that the lab can kill and start again."""
import json
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from network import FOLDER

PROJECT = Path(__file__).resolve().parent.parent
STEINERD = [os.environ['NODE'], str(PROJECT / 'dist/cli/main.js')]
HTTP_PORT = 25080
URL = f'http://127.0.0.1:{HTTP_PORT}'
TOPOLOGY = 'lab'

Json = dict[str, Any]
T = TypeVar('T')


def until(what: str, attempt: Callable[[], T | None], seconds: float = 30) -> T:
    deadline = time.monotonic() + seconds
    while (result := attempt()) is None or result is False:
        if time.monotonic() > deadline:
            raise TimeoutError(f'waited {seconds} s for {what}')
        time.sleep(0.02)
    return result


def call(method: str, path: str, body: Json | None = None) -> Json:
    data = None if body is None else json.dumps(body).encode()
    try:
        with urlopen(Request(f'{URL}/{path}', data, {'Content-Type': 'application/json'}, method=method),
                     timeout=60) as response:
            answer: Json = json.loads(response.read() or '{}')
            return answer
    except HTTPError as error:
        raise OSError(f'{method} /{path}: {error.read().decode()}') from None


def try_get(path: str) -> Json | None:
    try:
        return call('GET', path)
    except OSError:
        return None


class Process:
    def __init__(self, name: str, command: list[str], **variables: str) -> None:
        self.log, self.command, self.variables = FOLDER / f'{name}.out', command, variables
        self.start()

    def start(self) -> None:
        with self.log.open('w') as output:
            self.process = subprocess.Popen(self.command, env={**os.environ, **self.variables}, cwd=PROJECT,
                                            stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                            start_new_session=True)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Steinerd(Process):
    def __init__(self) -> None:
        super().__init__('steinerd', [*STEINERD, 'serve'],
                         HOST='127.0.0.1', PORT=str(HTTP_PORT), DATA_DIR=str(FOLDER / 'data'), LOG_LEVEL='warn')

    def start(self) -> None:
        super().start()
        until('steinerd to start', lambda: try_get('readyz'))


class Controller(Process):
    """Both example controllers log lines of JSON, each with its `event` and the monotonic time `at`."""

    def __init__(self, command: list[str], **variables: str) -> None:
        super().__init__('controller', command, STEINERD_URL=URL, **variables)

    def start(self) -> None:
        self.seen: list[Json] = []
        self.offset = 0
        super().start()

    def lines(self, event: str, after: float = 0) -> list[Json]:
        with self.log.open('rb') as log:
            log.seek(self.offset)
            lines = [line for line in log if line.endswith(b'\n')]
        self.offset += sum(map(len, lines))
        self.seen += [json.loads(line) for line in lines if line.startswith(b'{"event"')]
        return [line for line in self.seen if line['event'] == event and line['at'] > after]

    def reported(self, event: str, reason: str, after: float) -> bool:
        return any(reason in line['reason'] for line in self.lines(event, after))


@dataclass
class Services:
    steinerd: Steinerd
    controller: Controller
    # A node's id is this prefix and its number.
    node_prefix: str
    host_port: str
    # Otherwise the lab tells steinerd of joins and leaves.
    controller_hears_igmp: bool
