// Each day's peak: tiles for today, tomorrow and the week's highest, and a table of the days.

const HEATING_BELOW_C = 15; // on a colder day, load follows the lowest temperature
const LEAST_SOLAR_SHARE = 0.01; // of the peak
const [yesterday, today, tomorrow] = page.days.slice(page.today - 1);

const peakOn = (detail, day) => detail.days.find((peak) => peak.date === day.date);
const isWhole = (peak, day) => peak?.hours === day.hours;
// Of the figures as they are shown, so that a reader's own subtraction agrees.
const changeOfPeak = ({ decimals }, from, to) => to.mw.toFixed(decimals) - from.mw.toFixed(decimals);
const stretchAt = (stretches, place) => stretches.find(({ first, last }) => first <= place && place < last + 1);
// A series' data with quarter or half hours in place of hours, if it has them.
const finest = (detail) => ({ ...detail, ...detail.by_interval });
// Solar is known by the hour, and is taken to change evenly from the middle of one hour to the next.
function solarAt(detail, place) {
  const middle = place + (1 / intervalsOf(detail.forecast_mw) - 1) / 2;
  const [before, after] = [Math.floor(middle), Math.ceil(middle)].map((hour) => -valueAt(detail.parts.solar, hour));
  return before + (after - before) * (middle - Math.floor(middle));
}
const largestOf = (curve) => Math.max(...(curve?.values ?? []).map(Math.abs));
const hasSolar = ({ parts, forecast_mw: mw }) => parts.solar && largestOf(parts.solar) > LEAST_SOLAR_SHARE * largestOf(mw);
const chanceText = (chance) => (chance > 0.99 ? "over 99%" : chance < 0.01 ? "under 1%" : percent(100 * chance));

// Chances are the model's, and no longer hold once some of a day's hours are adjusted and others are not.
function chanceIn(detail, day, places) {
  const coming = placesOf(day).filter((place) => place >= page.now);
  const chances = knownIn(detail.peak_chance, places);
  if (!chances.length || new Set(coming.map((place) => stretchAt(detail.adjustments, place))).size > 1) return NOTHING;
  return chanceText(chances.reduce((sum, chance) => sum + chance));
}

function afterThePeak(series, detail, day) {
  const coming = range(page.now, endOf(day));
  const [next] = coming.toSorted((one, other) => valueAt(detail.forecast_mw, other) - valueAt(detail.forecast_mw, one));
  const mw = valueAt(detail.forecast_mw, next);
  return [
    ["Highest to come", mw != null && `${megawatts(mw, series.decimals)} at ${clockAt(next)}`],
    ["Chance of a later peak", chanceIn(detail, day, coming)],
  ];
}

// The lowest and the highest, or neither.
function temperaturesOn(detail, day) {
  const known = knownIn(detail.temperature_c, placesOf(day));
  return known.length > 0.75 * day.hours ? [Math.min(...known), Math.max(...known)] : [];
}

function temperatureFact(detail, day) {
  const [lowest, highest] = temperaturesOn(detail, day);
  const [name, value] = (lowest + highest) / 2 < HEATING_BELOW_C ? ["Lowest", lowest] : ["Highest", highest];
  return [`${name} temperature`, celsius(value)];
}

const scenarioName = ({ warming_c: degrees }) => `${celsius(Math.abs(degrees), 0)} ${degrees < 0 ? "colder" : "warmer"}`;

function inScenario(detail, scenario, place) {
  const forecast = valueAt(detail.forecast_mw, place);
  if (place < page.now) return valueAt(detail.load_mw, place) ?? forecast;
  return forecast == null ? null : forecast + valueAt(scenario.change_mw, place);
}

// The peak may move to another hour.
const peakInScenario = (detail, scenario, day) =>
  Math.max(...placesOf(day).map((place) => inScenario(detail, scenario, place) ?? -Infinity));

function intervalPeak({ by_interval: fine }, day) {
  if (!fine) return null;
  const mwAt = (place) => (place < page.now ? valueAt(fine.load_mw, place) : null) ?? valueAt(fine.forecast_mw, place);
  const all = placesLike(fine.forecast_mw, day.first, endOf(day)).map((place) => ({ place, mw: mwAt(place) }));
  return all.filter(({ mw }) => mw != null).toSorted((one, other) => other.mw - one.mw)[0];
}

// The horizon may end in the middle of a day, whose highest hour so far is then no peak.
const comingDays = (detail) =>
  page.days
    .slice(page.today)
    .filter((day, ahead) => (ahead < 2 ? peakOn(detail, day) : isWhole(peakOn(detail, day), day)));

function peakTile(title, day, series, detail, [otherName, otherDay]) {
  const [peak, other] = [peakOn(detail, day), peakOn(detail, otherDay)];
  const heading = element("h2", {}, title, " ", element("span", {}, dayName(day)));
  if (!peak || stopOf(detail.forecast_mw) <= day.first) {
    return element(
      "div",
      { className: "tile" },
      heading,
      element("p", { className: "lead note" }, "There is no forecast for this day."),
    );
  }
  const beforeThePeak = [
    ["80% band", peak.q10 != null && `${between(peak.q10, peak.q90, series.decimals)} MW`],
    ["Chance it is this hour", chanceIn(detail, day, [peak.place])],
  ];
  const fine = intervalPeak(detail, day);
  const facts = [
    [
      `Highest ${intervalName(finest(detail).forecast_mw)}`,
      fine && `${megawatts(fine.mw, series.decimals)} at ${clockAt(fine.place)}`,
    ],
    ...(peak.is_actual ? afterThePeak(series, detail, day) : beforeThePeak),
    [
      `Against ${otherName}`,
      isWhole(peak, day) &&
        isWhole(other, otherDay) &&
        `${signed(changeOfPeak(series, other, peak), series.decimals)} MW`,
    ],
    temperatureFact(detail, day),
    [
      "Most solar behind the meter",
      hasSolar(detail) && megawatts(Math.max(...placesOf(day).map((place) => solarAt(detail, place))), series.decimals),
    ],
    ...(detail.what_if ?? []).map((scenario) => [
      `If ${scenarioName(scenario)}`,
      megawatts(peakInScenario(detail, scenario, day), series.decimals),
    ]),
  ].filter(([, text]) => text && text !== NOTHING);
  const remarks = [
    series.limit_mw != null &&
      Math.max(peak.mw, fine?.mw ?? -Infinity) > series.limit_mw &&
      ["critical", `Above the limit of ${megawatts(series.limit_mw, series.decimals)}`],
    !peak.is_actual && stretchAt(detail.fallbacks, peak.place) && ["warning", "Fallback forecast"],
    peak.is_actual && detail.flagged.some(({ place }) => place === peak.place) && ["warning", "Repaired reading"],
    !isWhole(peak, day) && ["warning", `Only ${peak.hours} of ${day.hours} hours`],
    !peak.is_actual && stretchAt(detail.adjustments, peak.place) && ["info", "Adjusted by an operator"],
    peak.is_actual && ["info", "Highest so far"],
    day.occasion && ["info", day.occasion],
  ];
  return element(
    "div",
    { className: "tile" },
    heading,
    element(
      "p",
      { className: "figure" },
      number(peak.mw, series.decimals),
      " ",
      element("span", {}, "MW at ", strong(clockAt(peak.place))),
    ),
    element(
      "dl",
      {},
      facts.map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text))),
    ),
    remarks.filter(Boolean).map(badge),
  );
}

function showPeaks(series, detail) {
  const days = comingDays(detail).filter((day) => endOf(day) <= stopOf(detail.forecast_mw));
  const [highest] = days.slice(2).toSorted((one, other) => peakOn(detail, other).mw - peakOn(detail, one).mw);
  fill(
    byId("peaks"),
    peakTile("Today’s peak", today, series, detail, ["yesterday", yesterday]),
    peakTile("Tomorrow’s peak", tomorrow, series, detail, ["today", today]),
    highest && peakTile("Highest after that", highest, series, detail, ["today", today]),
  );
}

function showWeek(series, detail) {
  const ofPeak = (text) => (day) => text(peakOn(detail, day));
  const ofForecast = (text) => ofPeak((peak) => (peak.is_actual ? NOTHING : text(peak)));
  const days = comingDays(detail).filter((day) => isWhole(peakOn(detail, day), day));
  const columns = [
    { title: "Day", cell: (day) => [`${dayName(day).replaceAll(" ", "\u00a0")} `, day.occasion && small(day.occasion)] },
    { title: "Peak, MW", kind: "number", cell: ofPeak((peak) => strong(number(peak.mw, series.decimals))) },
    { title: "At", kind: "number", cell: ofPeak((peak) => clockAt(peak.place)) },
    {
      title: "Chance",
      kind: "number widest",
      cell: ofForecast((peak) => chanceIn(detail, dayAt(peak.place), [peak.place])),
    },
    { title: "80% band, MW", kind: "number", cell: ofForecast((peak) => between(peak.q10, peak.q90, series.decimals)) },
    ...(detail.what_if ?? []).map((scenario) => ({
      title: `Peak if ${scenarioName(scenario)}`,
      kind: "number wide",
      cell: (day) => number(peakInScenario(detail, scenario, day), series.decimals),
    })),
    { title: "Lowest, MW", kind: "number widest", cell: ofPeak((peak) => number(peak.min_mw, series.decimals)) },
    {
      title: "Energy, MWh",
      kind: "number widest",
      cell: ofPeak((peak) => number(peak.energy_mwh, Math.max(0, series.decimals - 1))),
    },
    { title: "Coldest", kind: "number wide", cell: (day) => celsius(temperaturesOn(detail, day)[0]) },
    { title: "Warmest", kind: "number wide", cell: (day) => celsius(temperaturesOn(detail, day)[1]) },
  ];
  fill(byId("week"), days.length > 0 && table(filledColumns(columns, days), days));
}
