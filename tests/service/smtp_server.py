"""Runs aiosmtpd on loopback and prints the mail that it receives.

Usage: smtp_server.py PORT [CERTIFICATE KEY LOGIN PASSWORD [smtps]]

With smtps, TLS starts at once and the only mechanism is LOGIN.
"""

import logging
import signal
import ssl
import sys
import warnings
from typing import Any

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


class Printer:
    async def handle_DATA(self, _: Any, __: Any, envelope: Any) -> str:
        print("from", envelope.mail_from, "to", *envelope.rcpt_tos)
        print(envelope.content.decode())
        return "250 OK"


def guarded(
    certificate: str, key: str, login: str, password: str, scheme: str = ""
) -> dict[str, Any]:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def check(*arguments: Any) -> AuthResult:
        expected = (login.encode(), password.encode())
        return AuthResult(success=tuple(arguments[-1]) == expected)

    if scheme == "smtps":
        return {
            "ssl_context": context,
            "auth_require_tls": False,
            "auth_exclude_mechanism": ["PLAIN"],
            "auth_required": True,
            "authenticator": check,
        }
    return {
        "tls_context": context,
        "require_starttls": True,
        "auth_required": True,
        "authenticator": check,
    }


# Failed handshakes, and a login without STARTTLS, are meant.
logging.disable()
warnings.simplefilter("ignore")
options = guarded(*sys.argv[2:]) if sys.argv[2:] else {}
Controller(Printer(), "127.0.0.1", int(sys.argv[1]), **options).start()
print("listening")
signal.pause()
