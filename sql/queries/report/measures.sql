sum(hours)::BIGINT AS hours,
score_mean(absolute_error_mw, hours) AS mae,
score_mape(hours, positive_hours, absolute_error_pct) AS mape,
100 * mae / nullif(max(peak_mw), 0) AS peak_share_pct,
score_mean(error_mw, hours) AS bias,
100 * score_mean(hours_in_80, quantile_hours) AS coverage_80,
100 * score_mean(hours_in_90, quantile_hours) AS coverage_90
