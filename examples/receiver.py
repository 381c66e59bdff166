"""Registers a webhook, verifies each delivery, and prints its event as a line of JSON."""

import base64
import hmac
import json
import os
import signal
import sys
import time
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer

TOLERANCE_SECONDS = 300
MAX_BODY_BYTES = 1_000_000
MAX_IDS_KEPT = 10_000


def call(method, path, body=None):
    request = urllib.request.Request(
        os.environ.get("WORLDGATE_URL", "http://127.0.0.1:8787").rstrip("/") + path,
        method=method,
        data=body and json.dumps(body).encode(),
        headers={"Authorization": f"Bearer {os.environ['WORLDGATE_KEY']}", "Content-Type": "application/json"},
    )
    try:
        with urllib.request.urlopen(request, timeout=30) as response:
            return json.loads(response.read() or "null")
    except urllib.error.HTTPError as error:
        sys.exit(f"The gateway refused: {error.read().decode()}")


def is_genuine(secret, body, headers):
    timestamp = headers.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(time.time() - float(timestamp)) > TOLERANCE_SECONDS:
        return False
    key = base64.b64decode(secret.removeprefix("whsec_"))
    signed = f"{headers.get('webhook-id')}.{timestamp}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(key, signed, "sha256"))
    # After a rotation, the old secrets sign too.
    return any(hmac.compare_digest(expected, given) for given in headers.get("webhook-signature", "").encode().split())


class Receiver(BaseHTTPRequestHandler):
    timeout = 10
    seen = {}

    def do_POST(self):
        self.send_response(self.receive())
        self.end_headers()

    def receive(self):
        length = self.headers.get("content-length", "")
        if not length.isdecimal() or float(length) > MAX_BODY_BYTES:
            return 413
        body = self.rfile.read(int(length))
        if not is_genuine(webhook["secret"], body, self.headers):
            return 401
        event = json.loads(body)
        # Delivery is at least once.
        if event["id"] not in self.seen:
            print(json.dumps(event), flush=True)
            self.seen[event["id"]] = True
            if len(self.seen) > MAX_IDS_KEPT:
                del self.seen[next(iter(self.seen))]
        return 204


server = HTTPServer(("127.0.0.1", int(os.environ.get("PORT", 3000))), Receiver)
url = f"http://127.0.0.1:{server.server_port}/"
webhook = call("POST", "/v1/webhooks", {"url": url, "filter": {"types": ["speech.*"]}, "concurrency": 1})
signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    print(f"Listening on {url}", file=sys.stderr, flush=True)
    server.serve_forever()
except KeyboardInterrupt:
    call("DELETE", f"/v1/webhooks/{webhook['id']}")
