// The past days most like tomorrow, at today's level, over tomorrow's forecast.

const SIMILAR_COLOURS = ["orange", "green", "pink", "red", "grey"];

const peakOfCurve = (curve, day) => Math.max(...knownIn(curve, placesOf(day)));
const temperatureRange = (low, high) => (low == null ? NOTHING : `${number(low)} to ${celsius(high, 0)}`);

function similarSentence(series, detail, days) {
  const peaks = days.map((day) => peakOfCurve(day.load_mw, tomorrow));
  const [low, high, forecast] = [Math.min(...peaks), Math.max(...peaks), peakOn(detail, tomorrow).mw];
  const relation = forecast > high ? "above" : forecast < low ? "below" : "within";
  return [
    `At today’s level these days peak at ${between(low, high, series.decimals)}\u00a0MW. Tomorrow’s forecast, `,
    `${megawatts(forecast, series.decimals)}, is `,
    strong(relation),
    " that range.",
    !detail.similar.by_weather && " With no weather for tomorrow, they were chosen by kind of day and season alone.",
  ];
}

function showSimilarDays(series, detail) {
  const days = detail.similar?.days ?? [];
  const isShown = days.length > 0 && isWhole(peakOn(detail, tomorrow), tomorrow);
  byId("similar").hidden = byId("to-similar").hidden = !isShown;
  if (!isShown) return;
  fill(byId("similar-lead"), similarSentence(series, detail, days));

  const own = (curve) => points(curve, tomorrow.first, endOf(tomorrow));
  const curves = [["Forecast", detail.forecast_mw], ...days.map((day) => [dayName(day, 4), day.load_mw])];
  const traces = [
    ...band("80% band", own(detail.q10), own(detail.q90), colour("blue", 0.15)),
    ...days.map((day, rank) => line(dayName(day, 4), own(day.load_mw), colour(SIMILAR_COLOURS[rank]), { width: 1.25 })),
    { ...line("Forecast", own(detail.forecast_mw), colour("blue"), { width: 2.75 }), legendrank: 1 },
  ];
  drawTimeline("similar-chart", traces, [tomorrow.first, endOf(tomorrow) - 1], { unit: "MW" }, (place) => [
    timeAt(place),
    ...curves.map(([name, curve]) => [name, megawatts(valueAt(curve, place), series.decimals)]),
  ]);

  const forecast = { ...tomorrow, load_mw: detail.forecast_mw, temperature_c: temperaturesOn(detail, tomorrow) };
  const name = (day) => (day === forecast ? strong("Tomorrow") : dayName(day, 4));
  const peak = (day) => number(peakOfCurve(day.load_mw, tomorrow), series.decimals);
  const columns = [
    { title: "Day", cell: (day) => [name(day), " ", day.occasion && small(day.occasion)] },
    { title: "Temperature", kind: "number", cell: (day) => temperatureRange(...(day.temperature_c ?? [])) },
    { title: "Peak then, MW", kind: "number wide", cell: (day) => number(day.actual_peak_mw, series.decimals) },
    { title: "At today’s level, MW", kind: "number", cell: peak },
  ];
  fill(byId("similar-days"), table(filledColumns(columns, [forecast, ...days]), [forecast, ...days]));
}
