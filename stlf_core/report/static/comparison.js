// The backtest's page: a ranking of the models, where their errors are, and their forecasts against the load.

const MOST_FORECASTS_AT_FIRST = 3;

function showRanking(series, { errors }) {
  const [best] = errors;
  if (!best) {
    fill(byId("ranking-table"));
    return fill(byId("ranking-lead"), "No hour could be scored: the period has no unflagged load.");
  }
  fill(
    byId("ranking-lead"),
    strong(best.model),
    errors.length > 1 ? " did best, off by " : " was off by ",
    strong(errorText(best, series, series.measure)),
    ` on average (${series.measure.toUpperCase()}).`,
    againstBaseline(best, errors, series, series.measure),
    series.measure === "mae" && " Load reached zero or below, so errors are in MW.",
  );
  const column = (title, key, decimals, kind = "number wide", text = number) => ({
    title,
    kind,
    cell: (row) => text(row[key], decimals),
  });
  const columns = [
    { title: "Model", cell: (row) => [row.model, isBaseline(row.model) && small(" baseline")] },
    column("MAPE, %", "mape", 2, "number"),
    column("MAE, MW", "mae", series.decimals, "number"),
    column("RMSE, MW", "rmse", series.decimals),
    column("Bias, MW", "bias", series.decimals, "number", signed),
    column("Pinball loss, MW", "pinball_loss", series.decimals + 1),
    column("In 80% band, %", "coverage_80", 1),
    column("In 90% band, %", "coverage_90", 1),
    column("Hours", "hours_scored", 0),
  ];
  fill(byId("ranking-table"), table(filledColumns(columns, errors), errors));
}

function showHours(series, detail, styles) {
  const curves = Object.values(detail.forecasts).filter(Boolean);
  const [first, stop] = [Math.min(...curves.map((curve) => curve.first)), Math.max(...curves.map(stopOf))];
  const around = (day, days) => [Math.max(first, day.first - 24 * days), Math.min(stop, endOf(day) + 24 * days)];
  const worst = detail.worst_days.length ? page.days[detail.worst_days[0].day] : null;
  const spans = { ...(worst && { "Worst day": around(worst, 0), "Its week": around(worst, 3) }), All: [first, stop] };
  const chosen = worst ? (innerWidth < 640 ? "Worst day" : "Its week") : "All";
  const traces = [
    ...band(`80% band of ${styles[0].model}`, points(detail.q10), points(detail.q90), colour("blue", 0.16)),
    ...styles.map(({ model, color, dash }, rank) => ({
      ...line(modelName(model), points(detail.forecasts[model]), color, { dash, width: rank ? 1.25 : 2 }),
      visible: rank < MOST_FORECASTS_AT_FIRST,
    })),
    line("Load", points(detail.actual_mw), colour("ink")),
  ];
  const chart = drawTimeline("hours-chart", traces, spans[chosen], { unit: "MW", spans }, (place) => {
    const mw = (curve) => megawatts(valueAt(curve, place), series.decimals);
    const forecasts = styles.map(({ model }) => [model, mw(detail.forecasts[model])]);
    return [`${dayName(dayAt(place), 4)}, ${clockAt(place)}`, ["Load", mw(detail.actual_mw)], ...forecasts];
  });
  spanButtons("hours-ranges", chart);
  const cut = detail.is_cut ? " To keep the page small, only the hours around the worst day are here." : "";
  fill(byId("hours-note"), `Each ${intervalName(curves[0])}’s newest forecast.${cut}`);

  const columns = [
    { title: `Worst days of ${styles[0].model}`, cell: (row) => dayName(page.days[row.day], 4) },
    { title: "MAE, MW", kind: "number", cell: (row) => number(row.mae, series.decimals) },
    { title: "MAPE, %", kind: "number", cell: (row) => number(row.mape, 2) },
  ];
  fill(byId("worst-days"), worst && table(filledColumns(columns, detail.worst_days), detail.worst_days));
}

const leaderColumn = (title, rank, kind) => ({
  title,
  kind,
  sortBy: ({ leaders }) => leaders[rank]?.mape ?? leaders[rank]?.peak_share_pct,
  cell: (series) => {
    const row = series.leaders[rank];
    return row ? [errorText(row, series, series.measure), " ", small(row.model)] : NOTHING;
  },
});

startPage({
  order: "worst first: by the best model’s error",
  columns: [leaderColumn("Best model", 0), ...(page.models.length > 1 ? [leaderColumn("Second best", 1)] : [])],
  show(series, detail) {
    const styles = modelStyles([
      ...new Set([...detail.errors.map((row) => row.model), ...Object.keys(detail.forecasts)]),
    ]);
    const view = { series, styles, measure: series.measure };
    showRanking(series, detail);
    byId("accuracy").hidden = !detail.errors.length;
    if (detail.errors.length) showAccuracy(detail, view, drawErrors("by-period", detail.by_period, "period", view));
    showHours(series, detail, styles);
  },
});
