"""Made-up NEM12 and Green Button files."""

MONDAY_S = 1_705_276_800  # 2024-01-15 00:00 UTC


def nem12(*records):
    return "\r\n".join(["100,NEM12,202401170600,MDP,RETAILER", *records, "900", ""])


def channel(suffix, unit="kWh", minutes=30, nmi="NMI1", configuration=""):
    return f"200,{nmi},{configuration or suffix},1,{suffix},N1,SERIAL,{unit},{minutes},"


def day(values, date="20240115", quality="A", updated="20240117050000"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,{updated},"


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'


def entry(content, address, related=(), title="", updated=""):
    links = [("self", address), ("up", address.rpartition("/")[0]), *(("related", href) for href in related)]
    written = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
    return f"<entry>{written}<title>{title}</title><content>{content}</content><updated>{updated}</updated></entry>"


def element(tag, content="", **fields):
    return f"<e:{tag}>{content}{''.join(element(name, text) for name, text in fields.items())}</e:{tag}>"


def usage_point(point=1, title="Depot", service=0):
    content = element("UsagePoint", element("ServiceCategory", kind=service))
    return entry(content, f"UsagePoint/{point}", [f"UsagePoint/{point}/MeterReading"], title)


def block(values, point=1, number=1, start_s=MONDAY_S, length_s=3600, quality=None, updated=""):
    """A value of None has no reading. `quality` maps a reading's index to its code."""
    readings = [
        element(
            "IntervalReading",
            (element("ReadingQuality", quality=quality[index]) if index in (quality or ()) else "")
            + element("timePeriod", duration=length_s, start=start_s + index * length_s),
            value=int(value),
        )
        for index, value in enumerate(values)
        if value is not None
    ]
    address = f"UsagePoint/{point}/MeterReading/{number}/IntervalBlock/{start_s}"
    return entry(element("IntervalBlock", "".join(readings)), address, updated=updated)


def meter_reading(values, point=1, number=1, length_s=3600, quality=None, **reading_type):
    """The entries of a MeterReading, its ReadingType and one IntervalBlock."""
    address, type_address = f"UsagePoint/{point}/MeterReading/{number}", f"ReadingType/{point}-{number}"
    fields = {"accumulationBehaviour": 4, "commodity": 1, "flowDirection": 1, "uom": 72} | reading_type
    return [
        entry(element("MeterReading"), address, [f"{address}/IntervalBlock", type_address]),
        entry(element("ReadingType", **fields), type_address),
        block(values, point, number, length_s=length_s, quality=quality),
    ]
