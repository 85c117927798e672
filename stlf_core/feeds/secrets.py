"""Keys from the environment, and their removal from whatever leaves a feed."""

import html
import json
import os
from dataclasses import replace
from urllib.parse import quote, quote_plus, unquote

from stlf_core.batch import Batch
from stlf_core.feeds.base import FeedError
from stlf_core.settings.feeds import SECRET_PLACEHOLDER

# A shorter value, or one made of digits, could be part of a reading or a stamp.
_SHORTEST_HIDDEN_IN_DATA = 8


class Secrets:
    """Remembers each secret that it hands out, and writes ${ITS_VARIABLE} wherever one turns up."""

    def __init__(self) -> None:
        self._placeholders: dict[str, str] = {}  # by each spelling of a secret, longest first

    def __bool__(self) -> bool:
        return bool(self._placeholders)

    def get(self, variable: str) -> str:
        secret = os.environ.get(variable, "").strip()
        if not secret:
            raise FeedError(f"The environment variable {variable} is not set. Set it to the key where stlf runs.")
        if not secret.isprintable():
            raise FeedError(f"The environment variable {variable} holds a control character. Set it to the key alone.")
        spellings = secret, quote(secret, safe=""), quote_plus(secret), json.dumps(secret)[1:-1], html.escape(secret)
        known = self._placeholders | dict.fromkeys(spellings, f"${{{variable}}}")
        self._placeholders = dict(sorted(known.items(), key=lambda item: -len(item[0])))
        return secret

    def fill(self, text: str) -> str:
        return SECRET_PLACEHOLDER.sub(lambda match: self.get(match[1]), text)

    def fill_url(self, url: str) -> str:
        return SECRET_PLACEHOLDER.sub(lambda match: quote(self.get(match[1]), safe=""), url)

    def are_in(self, url: str) -> bool:
        # Decoded twice as well, since a sign-in page is given the first address inside its own.
        forms = url, unquote(url), unquote(unquote(url))
        return any(spelling in form for spelling in self._placeholders for form in forms)

    def hide(self, text: str) -> str:
        for spelling, placeholder in self._placeholders.items():
            text = text.replace(spelling, placeholder)
        return text

    def hide_in_reply(self, content: bytes) -> bytes:
        """Done before parsing, because a message that quotes half of a key cannot be cleaned afterwards."""
        for spelling, placeholder in self._in_data().items():
            content = content.replace(spelling.encode(), placeholder.encode())
        return content

    def hide_in_batch(self, batch: Batch) -> Batch:
        """For keys that were echoed inside a compressed reply."""
        rows = batch.rows
        for column, spellings in (("name", self._in_data()), ("problem", self._placeholders)):
            leaks = {
                text: self.hide(text) for text in rows[column].dropna().unique() if any(s in text for s in spellings)
            }
            if leaks:
                rows = rows.assign(**{column: rows[column].astype(object).replace(leaks)})
        how_read = {topic: self.hide(text) for topic, text in batch.how_read.items()}
        warnings = tuple(map(self.hide, batch.warnings))
        return replace(batch, source=self.hide(batch.source), rows=rows, how_read=how_read, warnings=warnings)

    def _in_data(self) -> dict[str, str]:
        return {
            spelling: placeholder
            for spelling, placeholder in self._placeholders.items()
            if len(spelling) >= _SHORTEST_HIDDEN_IN_DATA and any(map(str.isalpha, spelling))
        }
