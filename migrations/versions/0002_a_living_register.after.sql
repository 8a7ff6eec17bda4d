-- The published marks get their copy. If that changes a current height, as for a mark that has moved or whose position
-- was corrected, it is an event of its own, so that the feed tells of it.
DO $$
DECLARE
    this_event integer := core.next_event();
    marks integer[] := ARRAY(SELECT DISTINCT benchmark_id FROM core.published_height);
BEGIN
    BEGIN
        PERFORM core.show_marks(marks, this_event);
        INSERT INTO core.mark_notice (event, author, occurred_at) VALUES (this_event, session_user, now());
        ANALYZE core.published_mark, core.mark_notice;
        IF NOT EXISTS (SELECT FROM core.height_changes(this_event - 1, NULL)) THEN
            RAISE no_data_found;
        END IF;
    EXCEPTION WHEN no_data_found THEN
        PERFORM core.show_marks(marks, this_event - 1);
    END;
    PERFORM core.count_heights(marks, 1);
END
$$;
