"""JSON and XML, parsed within the limits."""

import io
import json
import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.formats import entsoe, green_button, nasa_power, open_meteo
from stlf_core.readers.formats.records import read_records
from stlf_core.readers.table import NothingToRead, Table
from stlf_core.settings.sources import ReadOptions

_EIA_FIELDS = ("period", "respondent", "type", "value", "value-units")


def read_json(text: str, options: ReadOptions, place: str) -> Table:
    tree = _parse_json(text, place)
    if isinstance(tree, dict) and tree.get("error"):
        # Not quoted, as a service may repeat the request's key in it.
        raise InputError(f"{place}: holds a service's error reply, not readings. Download it again.")
    if open_meteo.is_reply(tree):
        table = open_meteo.read_reply(tree, place)
    elif nasa_power.is_reply(tree):
        table = nasa_power.read_reply(tree, options.timezone, place)
    elif isinstance(tree, dict) and isinstance(tree.get("response"), dict) and "data" in tree["response"]:
        rows = tree["response"]["data"]  # the rest of EIA's reply repeats the request, key included
        table = read_records(rows, place) if rows else Table.of(place, dict.fromkeys(_EIA_FIELDS, ()))
    else:
        table = read_records(tree, place)
    return replace(table, how_read={"format": "JSON"})


def _parse_json(text: str, place: str) -> Any:
    """One document, or one on each line."""
    _check_json_size(text, place)
    decoder = json.JSONDecoder(strict=False)
    documents, position = [], 0
    try:
        while start := re.compile(r"\S").search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except ValueError as error:
        at = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        cause = getattr(error, "msg", "a number is too long")
        raise InputError(f"{place}{at}: is not valid JSON ({cause}). Fix it, or download it again.") from None
    return documents[0] if len(documents) == 1 else documents


def _check_json_size(text: str, place: str) -> None:
    limits.DOCUMENT_NODES.check(text.count("{") + text.count("["), place)
    unescaped = text.replace("\\\\", "").replace('\\"', "")
    marks = np.frombuffer(unescaped.encode().translate(None, bytes(set(range(256)) - set(b'"[]{}'))), np.uint8)
    brackets = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    limits.NESTING.check(int(np.cumsum(steps, dtype=np.int32).max(initial=0)), place)


def read_xml(text: str, options: ReadOptions, place: str) -> Table:
    if re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table)", text, re.IGNORECASE):
        raise NothingToRead(f"{place}: is a web page, not an export. Download the data again, or save it as CSV.")
    if "<xsl:stylesheet" in text:  # Green Button's archives have one
        raise NothingToRead(f"{place}: is a style sheet, not an export. Ingest the file that it came with.")
    root = _parse_xml(text, place)
    if entsoe.is_document(root):
        table = entsoe.read_document(root, place)
    elif green_button.is_feed(root):
        table = green_button.read_feed(root, options, place)
    else:
        table = read_records(_as_tree(root), place)
    return replace(table, how_read={"format": "XML"} | table.how_read)


def _parse_xml(text: str, place: str) -> Element:
    """The root, with namespaces left off every tag."""
    limits.DOCUMENT_NODES.check(text.count("<") - text.count("</"), place)
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), events=("start", "end")):
            depth += 1 if event == "start" else -1
            limits.NESTING.check(depth, place)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError(f"{place}: declares XML entities, which stlf never expands. Export it without them.") from None
    except ParseError as error:
        raise InputError(f"{place}: is not valid XML ({error}). Fix it, or download it again.") from None
    return element


def _as_tree(element: Element) -> Any:
    """An element in the shape that JSON would give it."""
    text = (element.text or "").strip()
    tree: dict[str, Any] = {
        key.rpartition("}")[2]: value for key, value in element.attrib.items() if "XMLSchema" not in key
    }
    if not tree and not len(element):
        return text
    if text:
        tree[""] = text
    children: dict[str, list] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_as_tree(child))
    for tag, items in children.items():
        if len(items) > 1:
            items = [
                {tag if key == "" else key: v for key, v in i.items()} if isinstance(i, dict) else i for i in items
            ]
        tree[tag] = items if len(items) > 1 else items[0]
    return tree
