"""steinerd's public API, and a local copy of a session."""
import json
import logging
import time
from collections.abc import Iterator
from http.client import HTTPException
from ipaddress import IPv4Address
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

import websocket
from os_ken.lib import hub

Json = dict[str, Any]
RETRY_SECONDS = 0.5


def log(event: str, **fields: object) -> None:
    logging.getLogger('steinerd').info(json.dumps({'event': event, 'at': time.monotonic(), **fields}))


class Writer:
    """Sends writes in order, each until steinerd answers it. All of them are safe to repeat."""

    def __init__(self, url: str, headers: dict[str, str]) -> None:
        self.url, self.headers = url, headers
        self.waiting = hub.Queue()
        hub.spawn(self.run)

    def send(self, method: str, path: list[str], body: Json | None = None, only_create: bool = False) -> None:
        url = '/'.join([self.url, 'v1', *(quote(part, safe='') for part in path)])
        headers = {**self.headers, 'Content-Type': 'application/json'}
        if only_create:
            headers['If-None-Match'] = '*'
        self.waiting.put(Request(url, None if body is None else json.dumps(body).encode(), headers, method=method))

    def run(self) -> None:
        while True:
            request = self.waiting.get()
            while not self.is_answered(request):
                hub.sleep(RETRY_SECONDS)

    def is_answered(self, request: Request) -> bool:
        try:
            urlopen(request, timeout=30).close()
            return True
        except HTTPError as error:
            # Some refusals are expected: the topology exists, or a port that went down has a host and no link.
            log('refused', url=request.full_url, problem=error.read().decode())
            return error.code < 500 and error.code != 429
        except (OSError, HTTPException) as error:
            log('no-answer', url=request.full_url, reason=str(error))
            return False


def watch(url: str, headers: dict[str, str], topology: str) -> Iterator[Json]:
    """The frames of all sessions on a topology. Each new connection starts from snapshots."""
    while True:
        socket = websocket.WebSocket()
        try:
            socket.connect(f'ws{url.removeprefix("http")}/v1/watch', header=headers, timeout=60, suppress_origin=True)
            socket.send(json.dumps({'type': 'subscribe', 'topology': topology}))
            while text := socket.recv():
                frame = json.loads(text)
                if frame['type'] == 'error' and ('session' not in frame or frame['code'] == 'store-unavailable'):
                    break
                yield frame
        except (OSError, websocket.WebSocketException) as error:
            log('reconnecting', reason=str(error))
        socket.shutdown()
        hub.sleep(RETRY_SECONDS)


class Session:
    def __init__(self, snapshot: Json) -> None:
        self.name: str = snapshot['session']
        self.version: int = snapshot['version']
        self.options = snapshot
        self.unreachable = unreachable_in(snapshot)
        self.ports = ports_in(snapshot, 'ports')
        # The first tree and the backup, each as edges by link.
        self.trees = [{edge['link']: edge for edge in tree.get('edges', []) if 'link' in edge}
                      for tree in (snapshot, snapshot.get('backup', {}))]

    @property
    def group(self) -> str | None:
        """The multicast address, if the session has all that switches need."""
        try:
            address = IPv4Address(self.options['labels']['group'])
        except (KeyError, ValueError):
            return None
        return str(address) if address.is_multicast and 'rootPort' in self.options else None

    def apply(self, diff: Json) -> None:
        """A diff is applied the same way whatever its cause, a pre-emption by another session included."""
        self.version, self.unreachable = diff['version'], unreachable_in(diff)
        self.options = diff.get('options', self.options)
        self.ports = self.ports - ports_in(diff, 'portsLeft') | ports_in(diff, 'portsJoined')
        for edges, change in zip(self.trees, (diff, diff.get('backup', {}))):
            for edge in change.get('removed', []):
                edges.pop(edge.get('link'), None)
            for edge in change.get('added', []) + change.get('reversed', []):
                if 'link' in edge:
                    edges[edge['link']] = edge


def unreachable_in(frame: Json) -> list[set[str]]:
    """The members that each tree does not reach. The backup lists its own only where they differ from the first's."""
    return [set(frame['unreachable']), set(frame.get('backup', {}).get('unreachable', frame['unreachable']))]


def ports_in(frame: Json, field: str) -> set[tuple[str, str]]:
    return {(receiver['node'], receiver['port']) for receiver in frame.get(field, [])}
