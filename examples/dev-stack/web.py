"""Counts its visitors: `web.py serve`, `web.py check`."""

import os
import sys
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer

from db import query

ADDRESS = ("127.0.0.1", int(os.environ["PORT"]))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path != "/health":
            query("INSERT INTO visits VALUES (?)", self.path)
        [(visits,)] = query("SELECT count(*) FROM visits")
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"{visits} visits\n".encode())


if sys.argv[1] == "serve":
    TCPServer.allow_reuse_address = True
    TCPServer(ADDRESS, Handler).serve_forever()
else:
    connection = HTTPConnection(*ADDRESS, timeout=5)
    connection.request("GET", "/health")
    sys.exit(connection.getresponse().status != 200)
