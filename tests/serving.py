"""A `toyc serve` in a process of its own, and a client for it."""

import json
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlsplit

from tests.support import ENVIRONMENT, TOYC


class Server(NamedTuple):
    process: subprocess.Popen
    address: str

    @property
    def port(self):
        return urlsplit(self.address).port

    def request(self, method, path, body=None, **headers):
        """The status and the text of the answer."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, {"Content-Type": "application/json"} | headers)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def ask(self, *question, **fields):
        body = json.dumps({"question": question} | fields)
        return json.loads(self.request("POST", "/answer", body)[1])


@contextmanager
def serving(*words, toyc=TOYC, **options):
    command = [*toyc, "serve", "--port", "0", "--no-browser", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    process = subprocess.Popen(command, env=ENVIRONMENT, **pipes, **options)
    try:
        yield Server(process, process.stdout.readline().strip())
    finally:
        process.terminate()
        said = process.communicate(timeout=60)[1]
        assert "Traceback" not in said, said
