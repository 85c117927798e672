-- Of two values for one moment, the one with the greater precedence is in force: by priority, and then by arrival.
CREATE OR REPLACE MACRO store.precedence(priority, batch_id) AS coalesce(priority, 0)::BIGINT * 4294967296 + batch_id;

-- Aggregates over rows of store.scores. MAPE is NULL if any actual was zero or negative.
CREATE OR REPLACE MACRO store.mean_of(total, hours) AS sum(total) / nullif(sum(hours), 0);
CREATE OR REPLACE MACRO store.mape(hours, positive_hours, absolute_error_pct) AS
    CASE WHEN sum(positive_hours) = sum(hours) THEN store.mean_of(absolute_error_pct, hours) END;

-- Accuracy over any range of local dates, with the columns of the accuracy view.
CREATE OR REPLACE MACRO accuracy_between(first_date, last_date) AS TABLE
SELECT
    series,
    model,
    concat(first_lead_hours, CASE WHEN last_lead_hours > first_lead_hours THEN '-' || last_lead_hours END) AS lead_band,
    first_lead_hours,
    sum(hours)::BIGINT AS hours_scored,
    store.mape(hours, positive_hours, absolute_error_pct) AS mape,
    sum(absolute_error_mw) / hours_scored AS mae,
    sqrt(sum(squared_error_mw2) / hours_scored) AS rmse,
    sum(error_mw) / hours_scored AS bias,
    CASE WHEN mape IS NOT NULL THEN sqrt(greatest(sum(squared_error_pct2) / hours_scored - mape * mape, 0)) END AS sdape,
    CASE WHEN mape IS NOT NULL THEN sqrt(sum(squared_error_pct2) / hours_scored) END AS rms_pct,
    100 * mae / nullif(max(peak_mw), 0) AS peak_share_pct,
    store.mean_of(pinball_loss_mw, quantile_hours) AS pinball_loss,
    100 * sum(hours_in_80) / nullif(sum(quantile_hours), 0) AS coverage_80,
    100 * sum(hours_in_90) / nullif(sum(quantile_hours), 0) AS coverage_90,
    store.mape(hours, positive_hours, published_absolute_error_pct) AS published_mape,
    sum(published_absolute_error_mw) / hours_scored AS published_mae
FROM store.scores
WHERE date BETWEEN first_date::DATE AND last_date::DATE
GROUP BY series, model, first_lead_hours, last_lead_hours;
