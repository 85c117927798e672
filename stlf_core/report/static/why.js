// Why tomorrow differs from today, from the parts that add up to each hour's forecast.

const PARTS = {
  calendar: ["Calendar", "orange"],
  weather: ["Weather", "sky"],
  solar: ["Solar", "yellow"],
  recent: ["Recent load", "green"],
  transfer: ["Transfers", "brown"],
};
const OTHER_PART_COLOURS = ["blue", "violet", "pale"];

// Each is {key, name, colour, curve}. A part is zero in hours whose forecast did not have it. Usual load is the rest.
function partsOf(detail) {
  const own = Object.keys(detail.parts).filter((key) => !(key in PARTS));
  const labels = [
    ...Object.entries(PARTS).filter(([key]) => key in detail.parts),
    ...own.map((key, turn) => [key, [key.replace(/^input:/, "Input "), OTHER_PART_COLOURS[turn % 3]]]),
  ];
  const places = range(today.first, endOf(tomorrow));
  const hourly = (mwAt) => ({
    first: today.first,
    values: places.map((place) => (valueAt(detail.forecast_mw, place) == null ? null : (mwAt(place) ?? 0))),
  });
  const part = (key, name, colour, curve) => ({ key, name, colour, curve: hourly((place) => valueAt(curve, place)) });
  const named = labels.map(([key, [name, colour]]) => part(key, name, colour, detail.parts[key]));
  const adjustments = part("adjustments", "Adjustments", "pink", detail.adjustment_mw);
  const rest = (place) =>
    [...named, adjustments].reduce((mw, { curve }) => mw - valueAt(curve, place), valueAt(detail.forecast_mw, place));
  return [...named, part("base", "Usual load", "grey", hourly(rest)), adjustments];
}

function changeOf(curve, from, to) {
  const [before, after] = [valueAt(curve, from), valueAt(curve, to)];
  return before == null || after == null ? null : after - before;
}

// The steps add up to the difference of the peaks. A peak that has passed was not quite what was forecast for it.
function peakSteps(detail, from, to) {
  const forecastThen = valueAt(detail.forecast_mw, from.place);
  if (forecastThen == null) return [];
  const temperatures = [from, to].map((peak) => celsius(valueAt(detail.temperature_c, peak.place)));
  const notes = {
    calendar: [today, tomorrow].map((day) => day.occasion ?? dayName(day, 1)).join(" → "),
    weather: !temperatures.includes(NOTHING) && temperatures.join(" → "),
    recent: "From the newest readings",
    base: [from, to].map((peak) => clockAt(peak.place)).join(" → "),
  };
  const steps = partsOf(detail).map((part) => ({
    ...part,
    mw: changeOf(part.curve, from.place, to.place),
    note: notes[part.key],
  }));
  const miss = { name: "Today’s error", colour: "red", mw: forecastThen - from.mw, note: "Its forecast less its load" };
  return [...steps, ...(from.is_actual ? [miss] : [])].filter((step) => Math.abs(step.mw) > 1e-9); // or rounding would show
}

function showPeakSteps(series, steps, from, to) {
  const largest = Math.max(...steps.map((step) => Math.abs(step.mw)));
  const end = (name, peak) => [
    element("div", { className: "end" }, strong(name)),
    element("div", { className: "number" }, strong(megawatts(peak.mw, series.decimals))),
  ];
  const rows = steps.map((step) => {
    const bar = element("div");
    const side = step.mw < 0 ? "right" : "left";
    Object.assign(bar.style, {
      [side]: "50%",
      width: `${(50 * Math.abs(step.mw)) / largest}%`,
      background: colour(step.colour),
    });
    return [
      element("div", {}, step.name, step.note && small(step.note)),
      element("div", { className: "track" }, bar),
      element("div", { className: "number" }, `${signed(step.mw, series.decimals)} MW`),
    ];
  });
  fill(byId("why-peak"), element("div", { className: "steps" }, end("Today", from), rows, end("Tomorrow", to)));
}

// Hours are paired by the wall clock, so a change of the clocks does not shift them.
function pairedHours(detail) {
  const sameHourToday = (place) =>
    placesOf(today).find((other) => clockAt(other).slice(0, 5) === clockAt(place).slice(0, 5));
  const pairs = placesOf(tomorrow).map((to) => ({ from: sameHourToday(to), to, clock: clockAt(to) }));
  return pairs.filter(({ from, to }) => changeOf(detail.forecast_mw, from, to) != null);
}

function showHourlyChange(series, detail, pairs) {
  const changes = (curve) => ({
    x: pairs.map(({ clock }) => clock),
    y: pairs.map(({ from, to }) => changeOf(curve, from, to)),
  });
  const bars = partsOf(detail).map((part) => ({
    name: part.name,
    type: "bar",
    ...changes(part.curve),
    marker: { color: colour(part.colour) },
  }));
  const traces = [
    ...bars.filter((bar) => bar.y.some(Boolean)),
    line("Together", changes(detail.forecast_mw), colour("ink")),
  ];
  const layout = {
    barmode: "relative",
    xaxis: { type: "category", dtick: Math.ceil(pairs.length / 4), showspikes: false },
    unit: "MW",
  };
  const chart = draw("why-hours", traces, layout, (clock) => [
    clock,
    ...traces.map(({ name, x, y }) => [name, `${signed(y[x.indexOf(clock)], series.decimals)} MW`]),
  ]);
  legend("why-legend", chart);
}

function whySentence(series, from, to, steps) {
  const change = changeOfPeak(series, from, to);
  if (!change) return "Tomorrow’s peak is level with today’s.";
  const share = from.mw > 0 && to.mw > 0 ? ` (${percent((100 * Math.abs(change)) / from.mw, 1)})` : "";
  const size = strong(`${megawatts(Math.abs(change), series.decimals)}${share} ${change < 0 ? "below" : "above"}`);
  const [cause] = steps.toSorted((one, other) => Math.sign(change) * (other.mw - one.mw));
  const main = cause ? ` The main cause: ${cause.name.toLowerCase()}, ${signed(cause.mw, series.decimals)} MW.` : "";
  return ["Tomorrow’s peak is ", size, " today’s.", main];
}

function showWhy(series, detail) {
  const [from, to, pairs] = [peakOn(detail, today), peakOn(detail, tomorrow), pairedHours(detail)];
  const isKnown = from && isWhole(to, tomorrow) && pairs.length > 0;
  const hasParts = Object.keys(detail.parts).length > 0;
  byId("why-charts").hidden = !isKnown || !hasParts;
  if (!isKnown) return fill(byId("why-lead"), "This needs a forecast for today and for all of tomorrow.");
  const steps = hasParts ? peakSteps(detail, from, to) : [];
  const caveat = hasParts
    ? !steps.length && " Today’s came before the first forecast, so only the later hours can be compared."
    : ` This forecast, by ${series.model}, is not broken down into calendar, weather and recent load.`;
  fill(byId("why-lead"), whySentence(series, from, to, steps), caveat);
  if (!hasParts) return;
  byId("why-peak").parentElement.hidden = !steps.length;
  showPeakSteps(series, steps, from, to);
  showHourlyChange(series, detail, pairs);
}
