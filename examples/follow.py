"""Follows one session and keeps a copy of its first tree. It needs only Python 3.

python3 examples/follow.py SESSION [URL]
"""

import http.client
import json
import os
import sys
import time
import urllib.error
import urllib.parse
import urllib.request


def frames(url, token):
    """Yields each frame once. After a lost connection or a 5xx, it resumes from the last cursor."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    while True:
        try:
            # The service sends a heartbeat every 25 s, so a longer silence means a dead connection.
            with urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=60) as stream:
                for line in stream:
                    if line.startswith(b"data:") and line.endswith(b"\n"):
                        frame = json.loads(line[5:])
                        if "cursor" in frame:
                            headers["Last-Event-ID"] = frame["cursor"]
                        yield frame
        except (OSError, http.client.HTTPException) as error:
            if isinstance(error, urllib.error.HTTPError) and error.code < 500 and error.code != 429:
                sys.exit(error.read().decode())
            print(f"{error}. Trying again.", file=sys.stderr)
        time.sleep(1)


def main(session, base="http://127.0.0.1:8080"):
    url = f"{base}/v1/sessions/{urllib.parse.quote(session, safe='')}/events"
    edges = {}
    for frame in frames(url, os.environ.get("STEINERD_TOKEN")):
        if frame["type"] == "deleted":
            return
        if frame["type"] == "snapshot":
            edges.clear()
        elif frame["type"] != "diff":
            continue
        for edge in frame.get("removed", []):
            del edges[frozenset((edge["from"], edge["to"]))]
        for part in ("edges", "added", "reversed", "reweighted"):
            edges.update((frozenset((edge["from"], edge["to"])), edge) for edge in frame.get(part, []))
        print(frame["version"], *sorted(f"{edge['from']}>{edge['to']}" for edge in edges.values()), flush=True)


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
