// The shift's page: its list of series, its sections, and its own age.

const HOUR_MS = 3_600_000;
const FRESH_HOURS = 2;
const commonDays = structuredClone(page.days); // page.days takes the holidays of the series that is shown

// A page that is left open, or opened days later, must not pass for the present.
function showAge() {
  const hours = Math.floor((Date.now() - Date.parse(page.written_at)) / HOUR_MS);
  const isOutdated = Date.now() >= Date.parse(page.live.today_ends);
  const remedy = "Run `stlf report` for a new one.";
  byId("age").hidden = !isOutdated && hours < FRESH_HOURS;
  byId("age").classList.toggle("bad", isOutdated);
  byId("health").classList.toggle("outdated", isOutdated && hours >= FRESH_HOURS);
  const text = isOutdated
    ? `This page is out of date: its “today” was ${dayName(today, 4)}. Check \`stlf status\`.`
    : `This page was written ${counted(hours, "hour")} ago, and health and forecasts may have changed. ${remedy}`;
  if (byId("age").textContent !== text) fill(byId("age"), text);
}

// A provider often covers fewer hours, so the two are compared on those.
function againstProvider(row, series, measure) {
  const own = errorText({ mape: row.published_mape, mae: row.published_mae }, series, measure);
  const theirs = errorText(row, series, measure);
  return ` On the ${counted(row.hours, "hour")} that ${row.model} covered, it was off by ${theirs} and ${series.model} by ${own}.`;
}

function showRecentAccuracy(series, detail) {
  const own = detail.errors.find((row) => row.model === series.model);
  byId("accuracy-charts").hidden = !detail.errors.length;
  if (!detail.errors.length) {
    return fill(
      byId("accuracy-lead"),
      "Nothing is scored yet. Figures appear the day after a daily run, once its load has come in.",
    );
  }
  const measure = measureOf([...detail.errors, ...detail.by_lead]);
  const hourAhead = detail.hour_ahead.find((row) => row.model === series.model);
  const hasBaseline = detail.errors.some((row) => isBaseline(row.model));
  fill(
    byId("accuracy-lead"),
    own
      ? [
          `Up to a day ahead, ${series.model} was off by `,
          strong(errorText(own, series, measure)),
          ` on average (${measure.toUpperCase()}) over ${counted(own.hours, "hour")}.`,
          againstBaseline(own, detail.errors, series, measure),
          own.coverage_80 != null && ` Its 80% band held ${percent(own.coverage_80)} of those hours.`,
        ]
      : `${series.model} is not scored yet.`,
    hourAhead && ` An hour ahead, over all runs, it was off by ${errorText(hourAhead, series)}.`,
    ...detail.errors.filter((row) => row.published_mae != null).map((row) => againstProvider(row, series, measure)),
    measure === "mae" && " Load reached zero or below, so errors are in MW.",
    !hasBaseline && " No baseline is scored; add last_week to the models in stlf.toml to compare.",
  );
  const ranked = detail.errors.toSorted((one, other) => one[measure] - other[measure]).map((row) => row.model);
  showAccuracy(detail, { series, measure, styles: modelStyles([...new Set([series.model, ...ranked])]) });
}

const peakColumn = (title, ahead) => ({
  title,
  kind: "number",
  sortBy: (series) => series.peaks[ahead]?.[0],
  cell: ({ peaks, decimals }) =>
    peaks[ahead] ? [number(peaks[ahead][0], decimals), " ", small(clockAt(peaks[ahead][1]))] : NOTHING,
});

if (page.live) {
  showAge();
  setInterval(showAge, 60_000);
}
startPage({
  order: "worst first: by what needs attention, then by error",
  columns: [
    { title: "State", kind: "wide", cell: ({ concerns }) => (concerns.length ? concerns.map(badge) : small("Fine")) },
    peakColumn("Today’s peak, MW", 0),
    peakColumn("Tomorrow’s, MW", 1),
    {
      title: "Day-ahead error",
      kind: "number wide",
      sortBy: ({ error }) => error?.mape ?? error?.peak_share_pct,
      cell({ error, decimals }) {
        if (!error || error.mape != null) return percent(error?.mape, 2);
        return [small(`${percent(error.peak_share_pct, 1)} of peak `), megawatts(error.mae, decimals)];
      },
    },
  ],
  show(series, detail) {
    (page.regional_days[detail.region] ?? commonDays).forEach((day, position) => Object.assign(page.days[position], day));
    fill(byId("concerns"), series.concerns.map(badge));
    byId("unchecked").hidden = detail.is_checked;
    const forecast = [showPeaks, showOutlook, showWeek, showWhy, showSimilarDays, showHours];
    for (const section of [...forecast, showRecentAccuracy, showQuality]) section(series, detail);
  },
});
