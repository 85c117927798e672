// The main chart: recent load and what was forecast for it, the coming days with bands, and the temperature.

const PAST_DAYS = 7;
const LONGEST_LABEL = 28;
const MOST_REMARKS = 6;
const OUTSIDE_COLOURS = ["green", "violet", "brown"];

const upright = (place, color) => ({
  type: "line",
  yref: "paper",
  x0: place,
  x1: place,
  y0: 0,
  y1: 1,
  line: { color, width: 1 },
});

function shadedDays() {
  return page.days
    .filter((day) => day.is_day_off)
    .map((day) => ({
      type: "rect",
      layer: "below",
      yref: "paper",
      x0: day.first,
      x1: endOf(day),
      y0: 0,
      y1: 1,
      fillcolor: colour(day.is_holiday ? "holiday" : "shade"),
      line: { width: 0 },
    }));
}

// An occasion that lasts several days is named once. Neighbours would overprint, so every other one goes lower.
function occasionLabels(days) {
  const named = days.filter((day, position) => day.is_named && day.occasion !== days[position - 1]?.occasion);
  return named.map((day, turn) => {
    const name = day.occasion.length > LONGEST_LABEL ? `${day.occasion.slice(0, LONGEST_LABEL - 1)}…` : day.occasion;
    const look = { yanchor: "top", yshift: -14 * (turn % 2), font: { size: 11, color: colour("warn") } };
    return topLabel(day.first + day.hours / 2, plotlyText(name), look);
  });
}

// A curve's values in some stretches only.
function within(curve, stretches) {
  const { x, y } = points(curve, page.now);
  return { x, y: y.map((value, step) => (stretchAt(stretches, x[step]) ? value : null)) };
}

const withoutSolar = (detail, place) => valueAt(detail.forecast_mw, place) + solarAt(detail, place);

function loadTraces(detail, first) {
  const ahead = (name) => points(detail[name], page.now);
  const unadjusted = detail.adjustments.flatMap((stretch) => [
    ...placesLike(detail.forecast_mw, Math.max(stretch.first - 1, page.now), stretch.last + 2),
    null,
  ]);
  const modelOwn = (place) =>
    valueAt(detail.forecast_mw, place) == null
      ? null
      : valueAt(detail.forecast_mw, place) - valueAt(detail.adjustment_mw, place);
  const newest = page.now - 1 / intervalsOf(detail.load_mw);
  const joint = {
    x: [newest, page.now],
    y: [valueAt(detail.load_mw, newest), valueAt(detail.forecast_mw, page.now)],
  };
  const sunny = hasSolar(detail) ? ahead("forecast_mw").x : [];
  const repaired = detail.flagged.map(({ place }) => place).filter((place) => place >= first);
  return [
    ...band("90% band", ahead("q05"), ahead("q95"), colour("blue", 0.12)),
    ...band("80% band", ahead("q10"), ahead("q90"), colour("blue", 0.2)),
    line("Earlier forecast", points(detail.earlier_mw, first), colour("blue"), { width: 1.5, dash: "dot" }),
    { ...line("Load", points(detail.load_mw, first), colour("ink"), { width: 1.75 }), legendrank: 1 },
    line("Without solar", { x: sunny, y: sunny.map((place) => withoutSolar(detail, place)) }, colour("yellow")),
    ...Object.entries(detail.outside).map(([model, curve], turn) =>
      line(model, points(curve), colour(OUTSIDE_COLOURS[turn % 3]), { width: 1.25, dash: "dash" }),
    ),
    line("Before adjustment", { x: unadjusted, y: unadjusted.map(modelOwn) }, colour("pink"), { dash: "dash" }),
    { ...line("Forecast", ahead("forecast_mw"), colour("blue"), { width: 2.25 }), legendrank: 2 },
    { ...line("Forecast", joint, colour("blue"), { width: 2.25 }), hoverinfo: "skip" },
    markers("Adjusted", within(detail.forecast_mw, detail.adjustments), "pink", "square"),
    markers("Fallback", within(detail.forecast_mw, detail.fallbacks), "orange", "diamond"),
    markers(
      "Repaired",
      { x: repaired, y: repaired.map((place) => valueAt(detail.load_mw, place)) },
      "red",
      "circle-open",
    ),
  ];
}

function temperatureTraces(detail, first, stop) {
  const part = (from, to, dash) => ({
    ...line(`Temperature, ${detail.station}`, points(detail.temperature_c, from, to), colour("red"), {
      width: 1.5,
      dash,
    }),
    yaxis: "y2",
  });
  return [part(page.now - 1, stop, "dot"), part(first, page.now, "solid")];
}

function describeHour(series, detail, place) {
  const at = (name) => valueAt(detail[name], place);
  const mw = (name) => megawatts(at(name), series.decimals);
  const flag = detail.flagged.find((flagged) => flagged.place === place)?.flag;
  const past = [
    ["Load", mw("load_mw")],
    ["Repaired", flag && capitalised(flag)],
    ["Earlier forecast", mw("earlier_mw")],
  ];
  const adjustment = stretchAt(detail.adjustments, place);
  const coming = [
    ["Forecast", mw("forecast_mw")],
    ["80% band", between(at("q10"), at("q90"), series.decimals)],
    ["90% band", between(at("q05"), at("q95"), series.decimals)],
    ["Solar behind the meter", hasSolar(detail) && megawatts(solarAt(detail, place), series.decimals)],
    ...Object.entries(detail.outside).map(([model, curve]) => [model, megawatts(valueAt(curve, place), series.decimals)]),
    ...(detail.what_if ?? []).map((scenario) => [
      scenarioName(scenario),
      megawatts(inScenario(detail, scenario, place), series.decimals),
    ]),
    ["Chance of the day’s peak", at("peak_chance") && chanceText(at("peak_chance"))],
    ["Adjusted", adjustment && `${signed(at("adjustment_mw"), series.decimals)} MW: ${adjustment.reason}`],
    ["Fallback", stretchAt(detail.fallbacks, place)?.reason],
  ];
  const common = [
    ["Temperature", celsius(at("temperature_c"))],
    ["Day", dayAt(place).occasion],
  ];
  return [timeAt(place), ...(place < page.now ? past : coming), ...common];
}

function showOutlook(series, hourly) {
  const detail = finest(hourly);
  const days = page.days.slice(page.today - PAST_DAYS);
  const [first, stop] = [days[0].first, Math.max(stopOf(detail.forecast_mw), page.now + 2)];
  const spans = {
    "Two days": [today.first, endOf(tomorrow)],
    "Week ahead": [page.days[page.today - 3].first, stop],
    "Two weeks": [first, stop],
  };
  const chosen = innerWidth < 640 && detail.forecast_mw ? "Two days" : "Week ahead";
  const hasWeather = detail.temperature_c != null;
  const traces = [...loadTraces(detail, first), ...(hasWeather ? temperatureTraces(detail, first, stop) : [])];
  if (series.limit_mw != null) {
    const xy = { x: range(first, stop + 1), y: range(first, stop + 1).map(() => series.limit_mw) };
    traces.push(line("Peak limit", xy, colour("bad"), { width: 1, dash: "dash" }));
  }
  const layout = {
    unit: "MW",
    spans,
    xaxis: { anchor: hasWeather ? "y2" : "y" },
    yaxis: { domain: [hasWeather ? 0.24 : 0, 1] },
    yaxis2: axis({ domain: [0, 0.18], ticksuffix: " °C", nticks: 4, zeroline: false }),
    shapes: [...shadedDays(), upright(page.now, colour("muted"))],
    annotations: [
      topLabel(page.now, `As of ${clockAt(page.now)}`, { xanchor: "left", yshift: 4 }),
      ...occasionLabels(days),
    ],
  };
  const chart = drawTimeline("outlook-chart", traces, spans[chosen], layout, (place) =>
    describeHour(series, detail, place),
  );
  spanButtons("outlook-ranges", chart);
  showRemarks(detail);
}

function showRemarks(detail) {
  const remarks = (stretches, level, name) => {
    const coming = stretches.filter(({ last }) => last >= page.now);
    const said = coming.map(({ first, last, reason }) => [
      badge([level, name]),
      ` ${periodText(Math.max(first, page.now), last)}: ${reason}`,
    ]);
    const rest =
      said.length > MOST_REMARKS
        ? [[badge([level, name]), ` And ${said.length - MOST_REMARKS} more; see the chart.`]]
        : [];
    return [...said.slice(0, MOST_REMARKS), ...rest];
  };
  const all = [...remarks(detail.fallbacks, "warning", "Fallback"), ...remarks(detail.adjustments, "info", "Adjusted")];
  if (detail.is_interpolated) {
    all.push([badge(["info", "Interpolated"]), " Only whole hours are read, so this is a smooth curve through them."]);
  }
  if (stopOf(detail.forecast_mw) <= page.now) {
    all.unshift([
      badge(["critical", "No forecast"]),
      " Nothing is published for the coming hours. Run `stlf run daily`.",
    ]);
  }
  fill(
    byId("outlook-notes"),
    all.map((remark) => element("li", {}, remark)),
  );
}
