"""A small town's register, and the commands of daily work in it. All data is synthetic."""

PLAIN = ("--height-type", "plain", "--tide-system", "mean")
MARKS = "benchmark,latitude,longitude\nA,60,10\nB,60.01,10\nC,60.02,10\nD,60.03,10"
# A line from A to D and back, with no error. The true heights are 10, 11, 13 and 16 m.
LINE = "from,to,dh_m,sd_m,year\nA,B,1,0.001,1990\nB,C,2,0.001,1990\nC,D,3,0.001,1990\nD,A,-6,0.001,1990"
PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(200))


def heights(registry, system="S"):
    rows = registry.rows("SELECT benchmark, height_m FROM api.height WHERE height_system = %s", system)
    return {row["benchmark"]: round(row["height_m"], 6) for row in rows}


def publish(registry, run, *options, system="S"):
    release = f"r{registry.value('SELECT count(*) FROM api.event') + 1}"
    run_id = run["run_id"] if isinstance(run, dict) else run
    return registry("publish", run_id, "--system", system, "--release", release, *options)


def adjust(registry, *options, network="net"):
    return registry("adjust", "--network", network, "--standard-errors", "apriori", *options)


def move_in(registry, text, *options, system="S"):
    return publish(
        registry, registry.load("heights", text, *PLAIN, "--create-benchmarks", *options), system=system
    )


def record(registry, benchmark, event, date="2015-06-01", *options):
    return registry("record", benchmark, event, "--date", date, "--reason", "A secret reason", *options)


def said(done):
    return " ".join(done["warnings"])


def levelled_town(registry):
    registry.load("benchmarks", MARKS)
    registry.load("observations", LINE)
    registry.load("control", "benchmark,height_m\nA,10")
    publish(registry, adjust(registry))
    return registry


def assert_all_verify(registry):
    for row in registry.rows("SELECT run_id FROM analysis.run WHERE status = 'succeeded'"):
        result = registry.invoke("verify", row["run_id"])
        assert result.exit_code == 0, result.output
