"""Numbered UDP multicast: a source, receivers, and the count of what went wrong."""
import socket
import threading
import time
from collections import Counter
from dataclasses import dataclass

from network import address_of, inside
from services import until

PACKETS_A_SECOND = 200
UDP_PORT = 25004
SO_RCVBUFFORCE = 33
ETH_P_IP = 0x0800
IGMP_QUERY = 0x11


def enlarge_buffer(receiver: socket.socket) -> None:
    """Room for over a minute of packets, so that a slow reader loses none."""
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)


@dataclass
class Tally:
    expected: int = 0
    lost: int = 0
    duplicated: int = 0
    reordered: int = 0

    def __add__(self, other: 'Tally') -> 'Tally':
        return Tally(self.expected + other.expected, self.lost + other.lost,
                     self.duplicated + other.duplicated, self.reordered + other.reordered)

    @property
    def is_clean(self) -> bool:
        return self.expected > 0 and self.lost == self.duplicated == 0


class Source:
    def __init__(self, host: int, group: str) -> None:
        # When each packet was sent, by its number.
        self.times: list[float] = []
        self.stopped = threading.Event()
        with inside(host):
            self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect((group, UDP_PORT))
        threading.Thread(target=self.send, daemon=True).start()

    @property
    def sent(self) -> int:
        return len(self.times)

    def send(self) -> None:
        # After a stall it does not catch up: a burst would test the switches' buffers, and not the trees.
        while not self.stopped.wait(1 / PACKETS_A_SECOND):
            self.times.append(time.monotonic())
            self.socket.send((self.sent - 1).to_bytes(4, 'big'))
        self.socket.close()


class Receiver:
    """A host's membership. The kernel sends the IGMP reports, at the start and on `leave`."""

    def __init__(self, host: int, group: str) -> None:
        self.numbers: list[int] = []
        with inside(host):
            self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        enlarge_buffer(self.socket)
        self.socket.bind((group, UDP_PORT))
        membership = socket.inet_aton(group) + socket.inet_aton(address_of(host))
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        self.socket.setblocking(False)

    def read(self) -> list[int]:
        """The numbers of all packets so far, in the order of arrival."""
        try:
            while True:
                self.numbers.append(int.from_bytes(self.socket.recv(4), 'big'))
        except BlockingIOError:
            return self.numbers

    def first_from(self, number: int) -> int | None:
        return next((each for each in self.read() if each >= number), None)

    def missing(self, numbers: range) -> list[int]:
        return sorted(set(numbers).difference(self.read()))

    def tally(self, numbers: range, copies: int = 1) -> Tally:
        """A packet is duplicated if it came over `copies` times, and reordered if a later one came before it."""
        arrivals = Counter(number for number in self.read() if number in numbers)
        highest, reordered = -1, 0
        # A counter keeps the order of first arrivals.
        for number in arrivals:
            reordered += number < highest
            highest = max(highest, number)
        duplicated = sum(max(0, count - copies) for count in arrivals.values())
        return Tally(len(numbers), len(numbers) - len(arrivals), duplicated, reordered)

    def leave(self) -> None:
        self.socket.close()


def next_query(host: int) -> bytes:
    """The IP header of the next IGMP query that reaches a host."""
    with inside(host):
        listener = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_IP))
    with listener:
        def read() -> bytes | None:
            packet = listener.recv(2048)
            length = 4 * (packet[0] & 0xf)
            return packet[:length] if packet[9] == socket.IPPROTO_IGMP and packet[length] == IGMP_QUERY else None

        listener.settimeout(30)
        return until('an IGMP query', read)
