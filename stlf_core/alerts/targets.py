"""Where alerts go. An address is a secret, so nothing that Apprise logs, returns or raises is passed on."""

import logging
import os
import re
from dataclasses import dataclass, field
from hashlib import sha256

from stlf_core.settings.alerts import TARGETS_VARIABLE

_TIMEOUT_S = 20
_SEPARATOR = re.compile(r"\s+|,(?=\s|[a-z0-9]+://)")  # a comma may also be part of an address
_SCHEME = re.compile(r"[a-z0-9]{2,20}(?=://)")
_PASSWORD = re.compile(r":[^:/]*(?=@)|(?<=[?&])pass(word)?=[^&]*")
_HTTP_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_LOGGERS_THAT_QUOTE_ADDRESSES = ("apprise", "urllib3", "requests_oauthlib", "oauthlib")


@dataclass(frozen=True)
class Target:
    url: str = field(repr=False)

    @property
    def label(self) -> str:
        """Safe to store. A password is left out of the digest, where it could be guessed at."""
        scheme = _SCHEME.match(self.url.lower())
        digest = sha256(os.fsencode(_PASSWORD.sub("", self.url))).hexdigest()
        return f"{scheme[0] if scheme else 'unknown'}-{digest[:8]}"

    def send(self, title: str, body: str, tone: str) -> str | None:
        """`tone` is info, success, warning or failure. Returns why it could not be sent, or None."""
        for name in _LOGGERS_THAT_QUOTE_ADDRESSES:
            logging.getLogger(name).propagate = False
            logging.getLogger(name).handlers = [logging.NullHandler()]
        from apprise import Apprise, AppriseResultStatus, NotifyFormat

        try:
            apprise = Apprise()
            if not apprise.add([self.url]):
                return f"Apprise cannot read its address. Fix it in {TARGETS_VARIABLE}."
            # Declared as text, the body is escaped for each service's markup.
            with apprise.notify(body, title, tone, NotifyFormat.TEXT, timeout=_TIMEOUT_S) as result:
                if result:
                    return None
                if result.status == AppriseResultStatus.TIMEOUT:
                    return f"It did not answer in {_TIMEOUT_S} s. Check the service and the network."
                status = _HTTP_STATUS.search(" ".join(entry.message for entry in result.logs()))
        except Exception as error:
            return f"Apprise failed ({type(error).__name__}). Check the address in {TARGETS_VARIABLE}."
        if status:
            return f"It answered with HTTP status {status[1]}. Check the service, and the address's token."
        return "It could not be reached, or refused the message. Check the host, the port and the password."


def read_targets() -> list[Target]:
    urls = _SEPARATOR.split(os.environ.get(TARGETS_VARIABLE, ""))
    return list({target.label: target for target in map(Target, filter(None, urls))}.values())
