CREATE VIEW analysis.benchmark_event_history AS
SELECT row_id AS id, event_id, benchmark, event, date, year, own.reason, author, own.created_revision, closed_revision, closed_as
FROM core.benchmark_event AS own
JOIN core.benchmark USING (benchmark_id)
JOIN core.revision ON revision = own.created_revision;
COMMENT ON VIEW analysis.benchmark_event_history IS 'Every event that was recorded, the retired ones too.';

CREATE VIEW analysis.benchmark_event AS
SELECT event_id AS id, event_id, benchmark, event, date, year, own.reason,
       EXISTS (SELECT FROM core.disclosure WHERE (kind, key) = ('event', event_id::text) AND closed_revision IS NULL) AS is_public,
       author, own.created_revision
FROM core.mark_event AS own
JOIN core.benchmark USING (benchmark_id)
JOIN core.revision ON revision = own.created_revision
WHERE closed_revision IS NULL;
COMMENT ON VIEW analysis.benchmark_event IS 'What has happened to the marks. A moved_in has a negative number.';
COMMENT ON COLUMN analysis.benchmark_event.is_public IS 'Whether readers see the reason.';

CREATE VIEW analysis.name_change AS
SELECT core.result_id(own.created_revision, own.benchmark_id) AS id, old_name, coalesce(survivor.benchmark, new_name) AS new_name,
       merged_into IS NOT NULL AS is_merge, reason, author, created_at, own.created_revision
FROM core.name_change AS own
LEFT JOIN core.benchmark AS survivor ON survivor.benchmark_id = merged_into
JOIN core.revision ON revision = own.created_revision;
COMMENT ON VIEW analysis.name_change IS 'The renamed and the merged benchmarks.';
COMMENT ON COLUMN analysis.name_change.new_name IS 'Its identifier after the change, or the benchmark that it was merged into.';
COMMENT ON COLUMN analysis.name_change.is_merge IS 'Whether it was merged, and not renamed.';

CREATE VIEW analysis.attachment AS
SELECT attachment_id AS id, attachment_id, benchmark, file_name, media_type, caption, length(content) AS bytes,
       EXISTS (
           SELECT FROM core.disclosure WHERE (kind, key) = ('attachment', attachment_id::text) AND closed_revision IS NULL
       ) AS is_public,
       own.created_revision, content
FROM core.attachment AS own
JOIN core.benchmark USING (benchmark_id)
WHERE closed_revision IS NULL;
COMMENT ON VIEW analysis.attachment IS 'The photos and sketches of the marks.';
COMMENT ON COLUMN analysis.attachment.bytes IS 'The size of the file.';
COMMENT ON COLUMN analysis.attachment.is_public IS 'Whether readers may see it, once its mark has a published height.';
