"""Runs in a new network namespace: hands a socket of it back to the benchmark, and becomes the program named.

QuickFIX listens on every interface. Here there is only a loopback that nobody else can reach.
"""

import fcntl
import os
import socket
import struct
import sys

_SET_INTERFACE_FLAGS, _UP = 0x8914, 1

if __name__ == "__main__":
    with socket.socket() as inside, socket.socket(fileno=int(sys.argv[1])) as parent:
        fcntl.ioctl(inside, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
        socket.send_fds(parent, [b"."], [inside.fileno()])
    os.execv(sys.argv[2], sys.argv[2:])
