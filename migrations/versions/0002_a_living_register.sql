-- Drafted from schema/, and written anew by each draft until this revision is released.

DROP FUNCTION core.finish_run(integer,text,text[],jsonb,text[],json,text,text,double precision,text);
CREATE TABLE core.run_verdict (
    run_id integer NOT NULL,
    verdict text NOT NULL,
    is_later boolean NOT NULL
);

CREATE TABLE core.run_finding (
    run_id integer NOT NULL,
    finding integer NOT NULL,
    code text NOT NULL,
    severity text NOT NULL,
    title text NOT NULL,
    sentence text NOT NULL,
    benchmark_ids integer[] NOT NULL
);

ALTER TABLE core.run_finding ADD CONSTRAINT run_finding_pkey PRIMARY KEY (run_id, finding);
ALTER TABLE core.run_finding ADD CONSTRAINT run_finding_severity_check CHECK ((severity = ANY (ARRAY['note'::text, 'warning'::text])));
ALTER TABLE core.run_verdict ADD CONSTRAINT run_verdict_pkey PRIMARY KEY (run_id);
ALTER TABLE core.run_verdict ADD CONSTRAINT run_verdict_verdict_check CHECK ((verdict = ANY (ARRAY['passed'::text, 'attention'::text, 'untested'::text])));
ALTER TABLE core.run_finding ADD CONSTRAINT run_finding_run_id_fkey FOREIGN KEY (run_id) REFERENCES core.run_verdict(run_id);
ALTER TABLE core.run_verdict ADD CONSTRAINT run_verdict_run_id_fkey FOREIGN KEY (run_id) REFERENCES core.run(run_id);
CREATE OR REPLACE FUNCTION core.finish_run(run_id integer, error text, warnings text[], inputs jsonb DEFAULT NULL::jsonb, subjects text[] DEFAULT NULL::text[], summary json DEFAULT NULL::json, height_type text DEFAULT NULL::text, tide_system text DEFAULT NULL::text, epoch double precision DEFAULT NULL::double precision, datum text DEFAULT NULL::text, result_columns jsonb DEFAULT NULL::jsonb)
 RETURNS void
 LANGUAGE plpgsql
 SECURITY DEFINER
 SET search_path TO 'pg_catalog', 'pg_temp'
AS $function$
#variable_conflict use_variable
BEGIN
    UPDATE core.run AS run
    SET status = CASE WHEN error IS NULL THEN 'succeeded' ELSE 'failed' END,
        error = error, warnings = warnings, inputs = inputs, subjects = subjects, summary = summary,
        height_type = height_type, tide_system = tide_system, epoch = epoch, datum = datum, result_columns = result_columns,
        finished_at = now(), transaction_id = pg_current_xact_id()::text::bigint
    WHERE run.run_id = run_id AND run.author = session_user;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'Run % is not yours to finish.', run_id;
    END IF;
END
$function$;

CREATE OR REPLACE FUNCTION core.store_verdict(run_number integer, verdict text, findings jsonb)
 RETURNS void
 LANGUAGE plpgsql
 SECURITY DEFINER
 SET search_path TO 'pg_catalog', 'pg_temp'
AS $function$
BEGIN
    INSERT INTO core.run_verdict (run_id, verdict, is_later)
    SELECT run_id, verdict, finished_at <> now() FROM core.run WHERE run_id = run_number AND status = 'succeeded';
    INSERT INTO core.run_finding (run_id, finding, code, severity, title, sentence, benchmark_ids)
    SELECT run_number, ordinality, code, severity, title, sentence, benchmark_ids
    FROM jsonb_populate_recordset(NULL::core.run_finding, findings) WITH ORDINALITY;
END
$function$;

CREATE OR REPLACE VIEW analysis.run AS
 SELECT run.run_id AS id,
    run.run_id,
    run.job,
    run.network,
        CASE
            WHEN _.abandoned THEN 'failed'::text
            ELSE run.status
        END AS status,
    run.revision,
    run.recipe,
    run.parameters,
    run.inputs,
    run.subjects,
    ((run.summary ->> 'sigma0'::text))::double precision AS sigma0,
    ((run.summary ->> 'dof'::text))::integer AS dof,
    (run.summary)::jsonb AS summary,
        CASE
            WHEN (run_verdict.is_later IS FALSE) THEN (run.warnings || ARRAY( SELECT found.sentence
               FROM core.run_finding found
              WHERE ((found.run_id = run.run_id) AND (found.severity <> 'note'::text) AND (found.sentence <> ALL (run.warnings)))
              ORDER BY found.finding))
            ELSE run.warnings
        END AS warnings,
        CASE
            WHEN _.abandoned THEN core.abandoned_run_error()
            ELSE run.error
        END AS error,
    run.height_type,
    run.tide_system,
    run.epoch,
    run.datum,
    run.software_version,
    run.author,
    run.started_at,
    run.finished_at,
    run_verdict.verdict
   FROM ((core.run
     LEFT JOIN core.run_verdict USING (run_id))
     CROSS JOIN LATERAL ( SELECT
                CASE
                    WHEN (run.status = 'running'::text) THEN (NOT core.run_is_alive(run.run_id))
                    ELSE false
                END AS "case") _(abandoned));

CREATE OR REPLACE VIEW analysis.run_finding AS
 SELECT core.result_id(run_finding.run_id, (run_finding.finding)::bigint) AS id,
    run_finding.run_id,
    run_finding.code,
    run_finding.severity,
    run_finding.title,
    run_finding.sentence,
    ARRAY( SELECT benchmark.benchmark
           FROM core.benchmark
          WHERE (benchmark.benchmark_id = ANY (run_finding.benchmark_ids))
          ORDER BY benchmark.benchmark) AS benchmarks
   FROM core.run_finding;

CREATE TRIGGER keeps_rows BEFORE DELETE OR UPDATE OR TRUNCATE ON core.run_finding FOR EACH STATEMENT EXECUTE FUNCTION core.refuse_change();
CREATE TRIGGER keeps_rows BEFORE DELETE OR UPDATE OR TRUNCATE ON core.run_verdict FOR EACH STATEMENT EXECUTE FUNCTION core.refuse_change();
COMMENT ON COLUMN core.run.result_columns IS 'The columns that it wrote, by table. verify passes over later ones.';
COMMENT ON COLUMN core.run_finding.benchmark_ids IS 'The marks concerned.';
COMMENT ON COLUMN core.run_finding.code IS 'Its kind, such as sigma0-high. Programs should read this, and not the words.';
COMMENT ON COLUMN core.run_finding.finding IS 'Its number within the run.';
COMMENT ON COLUMN core.run_finding.run_id IS 'The run.';
COMMENT ON COLUMN core.run_finding.sentence IS 'What was found, what it may mean, and what to do.';
COMMENT ON COLUMN core.run_finding.severity IS 'note or warning.';
COMMENT ON COLUMN core.run_finding.title IS 'What was found, in a clause.';
COMMENT ON TABLE core.run_finding IS 'What a run''s tests mean. The command, the report, publish and the gates all read this.';
COMMENT ON COLUMN core.run_verdict.is_later IS 'Whether an upgrade judged it, after it was stored.';
COMMENT ON COLUMN core.run_verdict.run_id IS 'The run.';
COMMENT ON COLUMN core.run_verdict.verdict IS 'passed; attention, if it has a finding that is more than a note; or untested, if the job tests nothing.';
COMMENT ON TABLE core.run_verdict IS 'Whether a run is sound, as it was judged once.';
COMMENT ON COLUMN analysis.run.verdict IS 'passed; attention, if it has a finding that is more than a note; or untested, if the job tests nothing.';
COMMENT ON COLUMN analysis.run_finding.benchmarks IS 'The marks concerned. Empty if it concerns the whole run.';
COMMENT ON COLUMN analysis.run_finding.code IS 'Its kind, such as sigma0-high. Programs should read this, and not the words.';
COMMENT ON COLUMN analysis.run_finding.id IS 'A stable number for the row.';
COMMENT ON COLUMN analysis.run_finding.run_id IS 'The run.';
COMMENT ON COLUMN analysis.run_finding.sentence IS 'What was found, what it may mean, and what to do.';
COMMENT ON COLUMN analysis.run_finding.severity IS 'note or warning.';
COMMENT ON COLUMN analysis.run_finding.title IS 'What was found, in a clause.';
COMMENT ON VIEW analysis.run_finding IS 'What the tests of each run mean. The command, the report, publish and the gates all read these.';
REVOKE EXECUTE ON FUNCTION core.finish_run(integer,text,text[],jsonb,text[],json,text,text,double precision,text,jsonb) FROM PUBLIC;
REVOKE EXECUTE ON FUNCTION core.store_verdict(integer,text,jsonb) FROM PUBLIC;
GRANT EXECUTE ON FUNCTION core.finish_run(integer,text,text[],jsonb,text[],json,text,text,double precision,text,jsonb) TO registry_operator;
GRANT EXECUTE ON FUNCTION core.store_verdict(integer,text,jsonb) TO registry_operator;
GRANT SELECT ON TABLE core.run_finding TO registry_analyst;
GRANT SELECT ON TABLE core.run_verdict TO registry_analyst;
GRANT SELECT ON TABLE analysis.run_finding TO registry_analyst;
