"""An LPD server on loopback that takes every job, and prints how each ended.

It keeps its first connections open, unread, until the last job has come.

Usage: lpd_sink.py JOBS
"""

import socket
import sys

SLOW_TO_CLOSE = 5


def take_job(connection: socket.socket) -> None:
    with connection.makefile("rb") as stream:
        stream.readline()
        connection.sendall(b"\0")
        for _ in ("control file", "data file"):
            size = int(stream.readline()[1:].split()[0])
            connection.sendall(b"\0")
            assert stream.read(size + 1)[size] == 0
            connection.sendall(b"\0")


def close(connection: socket.socket, port: int) -> None:
    with connection:
        error = connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        is_orderly = error == 0 and connection.recv(1) == b""
    print("closed" if is_orderly else "reset", port < 1024)


listener = socket.create_server(("127.0.0.1", 515))
print("listening")
kept = []
for number in range(int(sys.argv[1])):
    connection, (_, port) = listener.accept()
    take_job(connection)
    if number < SLOW_TO_CLOSE:
        kept.append((connection, port))
    else:
        close(connection, port)
for connection, port in kept:
    close(connection, port)
print("done")
