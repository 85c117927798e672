// Models' errors by lead, hour and type of day, and how often the bands held. Both pages have these.

const MODEL_COLOURS = ["orange", "green", "pink", "red", "sky"];
const BASELINE_COLOURS = ["grey", "pale", "muted"];
const DASHES = ["solid", "dash", "dot"];
const MOST_MODELS_AT_FIRST = 6;
const DAY_TYPES = ["monday", "weekday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday"];

const isBaseline = (model) => page.baselines.includes(model);
const modelName = (model) => (isBaseline(model) ? `${model} (baseline)` : model);

// The first model is blue and baselines are grey. Of many models, the later ones start hidden.
function modelStyles(models) {
  const [baselines, others] = [true, false].map((wanted) => models.slice(1).filter((m) => isBaseline(m) === wanted));
  return models.map((model, rank) => {
    const visible = rank < MOST_MODELS_AT_FIRST || model === baselines[0];
    const [turn, round] = [others.indexOf(model), baselines.indexOf(model)];
    if (rank === 0) return { model, visible, color: colour("blue"), dash: "solid", width: 2.75 };
    if (round >= 0)
      return { model, visible, color: colour(BASELINE_COLOURS[round % 3]), dash: DASHES[(round + 1) % 3], width: 1.75 };
    const dash = DASHES[Math.floor(turn / MODEL_COLOURS.length) % 3];
    return { model, visible, color: colour(MODEL_COLOURS[turn % MODEL_COLOURS.length]), dash, width: 1.75 };
  });
}

// Rows are {[key], model, hours, mae, mape}, in the order of the axis.
function drawErrors(id, rows, key, { series, styles, measure }, { label = String, asBars = false, xaxis = {} } = {}) {
  const groups = [...new Set(rows.map((row) => label(row[key])))];
  asBars ||= groups.length < 2;
  const find = (group, model) => rows.find((row) => row.model === model && label(row[key]) === group);
  const traces = styles.map(({ model, visible, color, ...style }) => {
    const xy = { x: groups, y: groups.map((group) => find(group, model)?.[measure] ?? null), visible };
    if (asBars) return { name: modelName(model), ...xy, type: "bar", marker: { color }, line: { color, ...style } };
    return { ...line(modelName(model), xy, color, style), mode: groups.length > 16 ? "lines" : "lines+markers" };
  });
  const layout = {
    xaxis: { type: "category", showspikes: !asBars, ...xaxis },
    yaxis: { rangemode: "tozero", ticksuffix: measure === "mape" ? "%" : "" },
    unit: measure === "mae" && "MW",
    bargap: groups.length > 2 ? 0.3 : 0.6,
    bargroupgap: 0.12,
  };
  return draw(id, traces, layout, (group) => {
    const found = styles.map(({ model }) => find(group, model)).filter(Boolean);
    const lines = found.map((row) => [row.model, `${errorText(row, series, measure)} over ${number(row.hours)} h`]);
    return [`${capitalised(key)} ${group}: ${measure.toUpperCase()}`, ...lines];
  });
}

// `look` is {series, styles, measure}.
function showAccuracy(detail, look, ...otherCharts) {
  const order = (row) => DAY_TYPES.findIndex((type) => row.day_type.startsWith(type));
  const dayTypes = detail.by_day_type.toSorted((one, other) => order(one) - order(other));
  const charts = [
    drawErrors("by-day-type", dayTypes, "day_type", look, { label: capitalised, asBars: true }),
    drawErrors("by-lead", detail.by_lead, "lead", look),
    drawErrors("by-hour", detail.by_hour, "hour", look, { label: wholeHour, xaxis: { dtick: 6 } }),
  ];
  legend("accuracy-legend", ...charts, ...otherCharts);
  showCoverage(
    detail.by_lead.filter((row) => row.coverage_80 != null),
    look.styles,
  );
}

function showCoverage(rows, styles) {
  const { model } = styles.find((style) => rows.some((row) => row.model === style.model)) ?? {};
  byId("coverage").hidden = byId("coverage-legend").hidden = !model;
  fill(
    byId("coverage-note"),
    model ? `For ${model}. Honest bands stay near the dotted lines.` : "No model here gives bands.",
  );
  if (!model) return;
  const own = rows.filter((row) => row.model === model);
  const bands = [
    [80, colour("blue"), "circle"],
    [90, colour("blue", 0.5), "square"],
  ];
  const traces = bands.map(([nominal, color, symbol]) => ({
    ...line(
      `${nominal}% band`,
      { x: own.map((row) => row.lead), y: own.map((row) => row[`coverage_${nominal}`]) },
      color,
    ),
    mode: "lines+markers",
    marker: { symbol, size: 7 },
    cliponaxis: false,
  }));
  const aims = bands.map(([y, color]) => ({
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: y,
    y1: y,
    line: { color, width: 1.25, dash: "dot" },
  }));
  const lowest = Math.min(70, ...own.map((row) => row.coverage_80));
  const layout = { xaxis: { type: "category" }, yaxis: { range: [lowest - 4, 102], ticksuffix: "%" }, shapes: aims };
  const chart = draw("coverage", traces, layout, (lead) => {
    const row = own.find((other) => other.lead === lead);
    const lines = bands.map(([nominal]) => [`In the ${nominal}% band`, percent(row[`coverage_${nominal}`], 1)]);
    return [`Lead ${lead}`, ...lines, ["Hours scored", number(row.hours)]];
  });
  legend("coverage-legend", chart);
}

// "63% less than last_week (6.20%)", or nothing if no baseline was scored.
function againstBaseline(own, rows, series, measure) {
  const baselines = rows.filter((row) => isBaseline(row.model) && row !== own && row[measure] > 0);
  const [best] = baselines.toSorted((one, other) => one[measure] - other[measure]);
  if (!best) return "";
  const change = 100 * (own[measure] / best[measure] - 1);
  const size = `${percent(Math.abs(change))} ${change < 0 ? "less" : "more"}`;
  return ` That is ${size} than the baseline ${best.model}, at ${errorText(best, series, measure)}.`;
}
