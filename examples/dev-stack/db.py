"""SQLite behind a Unix socket: `db.py serve`, `db.py query SQL`."""

import os
import sqlite3
import sys
from multiprocessing.connection import Client, Listener
from pathlib import Path

DATA = Path(os.environ["DATA"])
SOCKET = DATA / "db.sock"


def query(sql, *values):
    with Client(str(SOCKET)) as server:
        server.send((sql, values))
        answer = server.recv()
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve():
    DATA.mkdir(mode=0o700, exist_ok=True)
    SOCKET.unlink(missing_ok=True)
    database = sqlite3.connect(DATA / "dev.db", isolation_level=None)
    with Listener(str(SOCKET)) as listener:
        print("accepting connections")
        while True:
            with listener.accept() as client:
                try:
                    client.send(database.execute(*client.recv()).fetchall())
                except sqlite3.Error as error:
                    client.send(error)


if __name__ == "__main__":
    serve() if sys.argv[1] == "serve" else print(query(sys.argv[2]))
