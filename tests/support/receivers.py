"""A loopback webhook and a loopback mail server that keep what they are sent."""

import asyncio
import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.smtp import SMTP, AuthResult

SECRET = "t0ken9f8e7d6c5b4a"


class Webhook:
    def __init__(self):
        self.received = []  # the JSON bodies that it took
        self.status = 200
        self.on_request = lambda payload: None  # may return a status for this request alone
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.webhook = self
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://{self.address}/hook/{SECRET}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def titles(self):
        return [payload["title"].partition("] ")[2] for payload in self.received]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        webhook = self.server.webhook
        payload = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = webhook.on_request(payload) or webhook.status
        if status == 200:
            webhook.received.append(payload)
        reply = self.path.encode()  # as services do that quote the address in an error
        self.send_response(status)
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_):
        pass


class Mailbox:
    def __init__(self):
        self.received, self.recipients = [], []
        self._loop = asyncio.new_event_loop()
        options = {"hostname": "localhost", "authenticator": self._sign_in, "auth_require_tls": False}
        serving = self._loop.create_server(lambda: SMTP(self, loop=self._loop, **options), "127.0.0.1", 0)
        self._server = self._loop.run_until_complete(serving)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        port = self._server.sockets[0].getsockname()[1]
        self.url = f"mailto://stlf:{SECRET}@127.0.0.1:{port}?from=stlf@example.org&to=oncall@example.org"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._server.close()

    def _sign_in(self, server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == SECRET.encode(), handled=False)

    async def handle_DATA(self, server, session, envelope):
        self.recipients += envelope.rcpt_tos
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
