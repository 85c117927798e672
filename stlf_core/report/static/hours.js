// The forecast by the hour or interval, as a table that a spreadsheet takes as it is.

// No thousands separator, and the decimal mark of the reader's own language, as their spreadsheet expects.
function plainNumber(value, decimals) {
  if (value == null) return "";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  const text = value.toLocaleString(navigator.language, { ...digits, useGrouping: false, numberingSystem: "latn" });
  return text.replace("−", "-").replace(/[^\d.,-]/g, "");
}

// A note starts with a fixed word, so no reason can become a formula.
function hourNote(detail, place) {
  const flag = detail.flagged.find((hour) => hour.place === place)?.flag;
  const reasons =
    place < page.now
      ? { Repaired: flag && flagText(flag) }
      : { Adjusted: stretchAt(detail.adjustments, place)?.reason, Fallback: stretchAt(detail.fallbacks, place)?.reason };
  const notes = Object.entries(reasons).flatMap(([name, reason]) => (reason ? [`${name}: ${reason}`] : []));
  return notes.join(". ").replace(/\s+/g, " ");
}

// The same columns on every day, so that formulas beside the pasted cells keep working.
function hourColumns(series, detail) {
  const figures = (title, key, kind = "", decimals = series.decimals) => ({
    title,
    kind: `number ${kind}`,
    cell: (place) => plainNumber(valueAt(detail[key], place), decimals),
  });
  return [
    { title: "Date", cell: (place) => dayAt(place).date },
    { title: "Hour", cell: clockAt },
    figures("Load, MW", "load_mw"),
    figures("Forecast, MW", "forecast_mw"),
    figures("q10, MW", "q10", "wide"),
    figures("q90, MW", "q90", "wide"),
    figures("Temperature, °C", "temperature_c", "wide", 1),
    { title: "Note", kind: "wide", cell: (place) => hourNote(detail, place) },
  ];
}

// The clipboard's newer interface is closed to pages that come over plain HTTP, as on many intranets.
function copyText(text) {
  const fillClipboard = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
  };
  addEventListener("copy", fillClipboard);
  const isCopied = document.execCommand("copy");
  removeEventListener("copy", fillClipboard);
  return isCopied;
}

function showHours(series, hourly) {
  const detail = finest(hourly);
  const stop = stopOf(detail.forecast_mw);
  const until = (first, last) => placesLike(detail.forecast_mw, first, Math.min(last, stop));
  const choices = {
    Today: until(today.first, endOf(today)),
    Tomorrow: until(tomorrow.first, endOf(tomorrow)),
    "All days": until(today.first, stop),
  };
  const offered = Object.keys(choices).filter((name) => choices[name].length);
  byId("hours").hidden = !offered.length;
  if (!offered.length) return;
  const chosen = [view.hours, "Tomorrow", "Today"].find((name) => offered.includes(name));
  const places = choices[chosen];
  const columns = hourColumns(series, detail);
  const button = (name) => {
    const onclick = () => {
      remember({ hours: name });
      showHours(series, detail);
      byId("hours-days").querySelector("[aria-pressed=true]").focus();
    };
    return element("button", { type: "button", ariaPressed: name === chosen, onclick }, name);
  };
  fill(byId("hours-title"), detail.by_interval ? `By the ${intervalName(detail.forecast_mw)}` : "Hour by hour");
  fill(byId("hours-days"), offered.map(button));
  fill(byId("hours-table"), table(columns, places));
  fill(byId("hours-copied"));
  byId("hours-copy").onclick = () => {
    const lines = [columns.map(({ title }) => title), ...places.map((place) => columns.map(({ cell }) => cell(place)))];
    const isCopied = copyText(lines.map((cells) => `${cells.join("\t")}\n`).join(""));
    fill(byId("hours-copied"), isCopied ? `Copied ${counted(places.length, "row")}.` : "Select the table and copy it.");
  };
}
