-- A batch without failed checks that came from $source after $since. Each file has a name of its own, so any file of
-- the same kind counts as the same source.
FROM store.batches AS later ANTI JOIN (
    {failed_checks}
) AS failed ON failed.raised_at = received_at
WHERE received_at > $since AND quarantine_reason IS NULL AND (
    later.source = $source OR digest IS NOT NULL AND EXISTS (
        FROM store.batches AS refused
        WHERE refused.source = $source AND refused.digest IS NOT NULL AND coalesce(refused.kind = later.kind, true)
    )
)
LIMIT 1
