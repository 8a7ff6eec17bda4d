-- Benchmarks and observations as each run knew them, for the views of its results to join.

CREATE VIEW core.benchmark_in_run AS
SELECT run_id, benchmark_id, benchmark, latitude, longitude, position_accuracy_m,
       core.point(longitude, latitude)::geometry(Point, 4258) AS geom
FROM core.run
JOIN core.benchmark_version AS known ON core.held_at(known.created_revision, known.closed_revision, run.revision)
JOIN core.benchmark USING (benchmark_id);

CREATE VIEW core.observation_in_run AS
SELECT run_id, observation.*, start.benchmark AS from_benchmark, finish.benchmark AS to_benchmark,
       (SELECT core.segment(core.point(a.longitude, a.latitude), core.point(b.longitude, b.latitude))
        FROM core.benchmark_version AS a, core.benchmark_version AS b
        WHERE a.benchmark_id = from_id AND core.held_at(a.created_revision, a.closed_revision, run.revision)
          AND b.benchmark_id = to_id AND core.held_at(b.created_revision, b.closed_revision, run.revision)
       )::geometry(LineString, 4258) AS geom
FROM core.run
JOIN core.observation ON core.held_at(observation.created_revision, observation.closed_revision, run.revision)
JOIN core.benchmark AS start ON start.benchmark_id = from_id
JOIN core.benchmark AS finish ON finish.benchmark_id = to_id;

-- The id of a row in a view of results.
CREATE FUNCTION core.result_id(run_id integer, number bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN run_id::bigint * 1000000000 + number;
GRANT EXECUTE ON FUNCTION core.result_id TO registry_analyst;
