// Load as it was reported, against the cleaned load that models and scores use.

const MOST_REPAIRS = 8;
const FLAGS = {
  gap: "No reading",
  incomplete: "Part of the hour missing",
  stuck: "Stuck meter",
  dead: "Dead meter",
  unit_slip: "Wrong unit",
  copied: "Copied from an earlier day",
  excluded: "Excluded by an operator",
};

const flagText = (flag) => FLAGS[flag] ?? capitalised(flag);

function repairs(flagged) {
  const runs = [];
  for (const hour of flagged) {
    const previous = runs.at(-1)?.at(-1);
    if (previous?.place === hour.place - 1 && previous.flag === hour.flag) runs.at(-1).push(hour);
    else runs.push([hour]);
  }
  return runs.reverse();
}

// A reading a thousand times too large would flatten the chart, so it becomes an arrow at the edge.
function reportedMarkers(detail) {
  const known = detail.load_mw.values.filter((value) => value != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const margin = 0.35 * (high - low || Math.abs(high) || 1);
  const reported = detail.flagged.filter((hour) => hour.reported_mw != null);
  const y = reported.map((hour) => Math.min(Math.max(hour.reported_mw, low - margin), high + margin));
  const symbols = reported.map(({ reported_mw: mw }, step) =>
    mw === y[step] ? "circle" : `triangle-${mw > y[step] ? "up" : "down"}`,
  );
  const name = symbols.every((symbol) => symbol === "circle") ? "As reported" : "As reported (▲▼ off the scale)";
  return markers(name, { x: reported.map((hour) => hour.place), y }, "red", symbols, 7);
}

function showRepairs(series, detail) {
  const mean = (values) => (values.length ? values.reduce((sum, value) => sum + value) / values.length : null);
  const meanOf = (read) => (run) => number(mean(run.map(read).filter((value) => value != null)), series.decimals);
  const columns = [
    { title: "From", cell: (run) => timeAt(run[0].place) },
    { title: "Finding", cell: (run) => flagText(run[0].flag) },
    { title: "Hours", kind: "number", cell: (run) => number(run.length) },
    { title: "Mean reported, MW", kind: "number", cell: meanOf((hour) => hour.reported_mw) },
    { title: "Mean used, MW", kind: "number wide", cell: meanOf((hour) => valueAt(detail.load_mw, hour.place)) },
  ];
  const runs = repairs(detail.flagged);
  const rest =
    runs.length > MOST_REPAIRS && `The newest ${MOST_REPAIRS} of ${runs.length}. The view quality_events has them all.`;
  fill(
    byId("repairs"),
    runs.length > 0 && table(columns, runs.slice(0, MOST_REPAIRS)),
    element("p", { className: "note" }, rest),
  );
}

function showQuality(series, detail) {
  const { load_mw: load, flagged } = detail;
  const period = `the last ${page.today} days`;
  byId("quality-chart").hidden = byId("quality-legend").hidden = !load;
  showRepairs(series, detail);
  if (!load) return fill(byId("quality-lead"), `There is no load in ${period}.`);
  const hours = counted(load.values.length, "hour");
  const found = flagged.length
    ? [
        strong(`${number(flagged.length)} of ${hours}`),
        ` in ${period} got a replacement. Models do not learn from those.`,
      ]
    : `All ${hours} in ${period} were used as reported.`;
  fill(byId("quality-lead"), found, stopOf(load) < page.now && ` The newest is ${timeAt(stopOf(load) - 1)}.`);

  const places = flagged.map((hour) => hour.place);
  const traces = [
    line("Cleaned load", points(load), colour("muted"), { width: 1.25 }),
    markers("Replacement", { x: places, y: places.map((place) => valueAt(load, place)) }, "blue", "square"),
    reportedMarkers(detail),
  ];
  drawTimeline("quality-chart", traces, [load.first, page.now], { unit: "MW" }, (place) => {
    const hour = flagged.find((other) => other.place === place);
    const used = megawatts(valueAt(load, place), series.decimals);
    if (!hour) return [timeAt(place), ["Load", used]];
    return [
      timeAt(place),
      ["Finding", flagText(hour.flag)],
      ["Reported", megawatts(hour.reported_mw, series.decimals)],
      ["Used", used],
    ];
  });
}
