"""Passes frames between two interfaces after a delay, since not every kernel has netem: ONE OTHER MILLISECONDS."""
import select
import socket
import sys
import time
from collections import deque

from traffic import enlarge_buffer

ETH_P_ALL = 3
SOL_PACKET = 263
PACKET_AUXDATA = 8
TP_STATUS_VLAN_VALID = 0x10


def open_end(interface: str) -> socket.socket:
    end = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    end.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    enlarge_buffer(end)
    end.bind((interface, ETH_P_ALL))
    return end


def read_frame(end: socket.socket) -> bytes:
    """The kernel takes the VLAN tag off, and reports it in a `tpacket_auxdata`."""
    frame, [(_, _, details)], _, _ = end.recvmsg(2048, socket.CMSG_SPACE(20))
    if not int.from_bytes(details[:4], sys.byteorder) & TP_STATUS_VLAN_VALID:
        return frame
    tag = int.from_bytes(details[16:18], sys.byteorder)
    return frame[:12] + b'\x81\x00' + tag.to_bytes(2, 'big') + frame[12:]


def relay(one: socket.socket, other: socket.socket, delay: float) -> None:
    in_flight: deque[tuple[float, socket.socket, bytes]] = deque()
    while True:
        timeout = max(0, in_flight[0][0] - time.monotonic()) if in_flight else None
        for end in select.select([one, other], [], [], timeout)[0]:
            in_flight.append((time.monotonic() + delay, other if end is one else one, read_frame(end)))
        while in_flight and in_flight[0][0] <= time.monotonic():
            _, end, frame = in_flight.popleft()
            end.send(frame)


if __name__ == '__main__':
    relay(open_end(sys.argv[1]), open_end(sys.argv[2]), int(sys.argv[3]) / 1000)
