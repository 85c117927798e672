sum(hours)::BIGINT AS hours,
store.mean_of(absolute_error_mw, hours) AS mae,
store.mape(hours, positive_hours, absolute_error_pct) AS mape,
100 * mae / nullif(max(peak_mw), 0) AS peak_share_pct,
store.mean_of(error_mw, hours) AS bias,
100 * store.mean_of(hours_in_80, quantile_hours) AS coverage_80,
100 * store.mean_of(hours_in_90, quantile_hours) AS coverage_90,
store.mape(hours, positive_hours, published_absolute_error_pct) AS published_mape,
store.mean_of(published_absolute_error_mw, hours) AS published_mae
