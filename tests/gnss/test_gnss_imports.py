"""Importing, amending and retiring GNSS measurements, frames and class limits."""

import pytest

from support.gnss import load_gnss, refused_gnss

BASELINES = "from,to,dh_m,distance_km\nA,B,1.5,4\nB,C,-2.5,3"
COVARIANCE = (
    "benchmark,ellipsoidal_height_m,method,cov_xx_m2,cov_xy_m2,cov_xz_m2,cov_yy_m2,cov_yz_m2,cov_zz_m2"
)
CORRELATIONS = "benchmark,ellipsoidal_height_m,method,sd_x_mm,sd_y_mm,sd_z_mm,corr_xy,corr_xz,corr_yz"
FRAMES = "from_frame,to_frame,from_epoch,to_epoch,tx_m,ty_m,tz_m,scale_ppb,rx_mas,ry_mas,rz_mas,convention"
CLASSES = "method,quality_class,sd_mm,absolute_mm,relative_ppm,relative_constant_mm,lowest_order"


def test_baselines_are_imported_once_amended_and_retired(registry):
    assert load_gnss(registry, "baselines", BASELINES)["added"] == 2
    registry("amend", "gnss-baseline", 1, "--set", "dh_m=1.6", "--reason", "Antenna height")
    registry("retire", "gnss-baseline", 2, "--reason", "Wrong mark")
    assert load_gnss(registry, "baselines", BASELINES)["revision"] is None
    assert load_gnss(registry, "baselines", BASELINES + "\nC,A,1,5")["added"] == 1
    query = (
        "SELECT gnss_baseline_id, dh_m, distance_m, closed_as FROM analysis.gnss_baseline_history ORDER BY id"
    )
    assert [tuple(row.values()) for row in registry.rows(query)] == [
        (1, 1.5, 4000, "corrected"),
        (2, -2.5, 3000, "retired"),
        (1, 1.6, 4000, None),
        (3, 1.0, 5000, None),
    ]
    assert "no current GNSS baseline 2" in registry.refuses("retire", "gnss-baseline", 2, "--reason", "Again")
    assert "still in use (gnss baseline)" in registry.refuses("retire", "benchmark", "A", "--reason", "Lost")


def test_every_bad_baseline_is_named_and_nothing_is_stored(registry):
    message = refused_gnss(
        registry,
        "baselines",
        "from,to,dh_m,distance_m,sd_m\nA,A,1,900,\nA,B,41,4.2,\nA,B,1,900,12\nA,B,,900,\nA,B,1,900,",
    )
    for cause in (
        "row 2: from and to",
        "row 3: the height difference is larger",
        "row 4: sd_m",
        "row 5: dh_m is empty",
    ):
        assert cause in message
    assert registry.value("SELECT count(*) FROM analysis.revision") == 0


def test_standard_errors_and_correlations_become_a_covariance(registry):
    load_gnss(registry, "heights", f"{CORRELATIONS}\nA,100,CPOS,10,20,30,0.5,-0.1,0.25")
    [row] = registry.rows("SELECT * FROM analysis.gnss_height")
    stored = [row[f"cov_{axes}_m2"] for axes in ("xx", "xy", "xz", "yy", "yz", "zz")]
    assert stored == pytest.approx([1e-4, 1e-4, -3e-5, 4e-4, 1.5e-4, 9e-4])
    registry("amend", "gnss-height", 1, "--set", "ellipsoidal_height_m=100.1", "--reason", "Antenna height")
    assert registry.value("SELECT cov_yz_m2 FROM analysis.gnss_height") == row["cov_yz_m2"]
    registry("amend", "gnss-height", 1, "--set", "sd_m=0.02", "--reason", "From the log")
    assert registry.rows("SELECT sd_m, cov_xx_m2 FROM analysis.gnss_height") == [
        {"sd_m": 0.02, "cov_xx_m2": None}
    ]
    registry("retire", "gnss-height", 1, "--reason", "Float solution")
    assert registry.value("SELECT count(*) FROM analysis.gnss_height") == 0


@pytest.mark.parametrize(
    "table",
    [
        f"{COVARIANCE}\nA,100,rtk,1e-4,2e-4,0,1e-4,0,1e-4",
        f"{COVARIANCE}\nA,100,rtk,1e-4,1e-4,0,1e-4,0,1e-4",
        f"{COVARIANCE}\nA,100,rtk,-1e-4,0,0,-1e-4,0,1e-4",
        f"{COVARIANCE}\nA,100,rtk,0,0,0,0,0,0",
        # Each correlation is possible, but not the three together.
        f"{CORRELATIONS}\nA,100,rtk,10,10,10,0.9,0.9,-0.9",
    ],
)
def test_a_covariance_that_is_not_positive_definite_is_refused(module_registry, table):
    assert "row 2: the covariance is not positive definite" in refused_gnss(module_registry, "heights", table)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("benchmark,ellipsoidal_height_m,method\nA,100,static", "method is 'static'"),
        (f"{COVARIANCE}\nA,100,rtk,1e-4,0,0,1e-4,,1e-4", "a covariance needs all of"),
        (f"{COVARIANCE}\nA,100,rtk,100,0,0,100,0,100", "Covariances are in m²"),
        (f"{COVARIANCE},sd_m\nA,100,rtk,1e-4,0,0,1e-4,0,1e-4,0.01", "give one of"),
        ("benchmark,ellipsoidal_height_m,method\nA,100,campaign\nA,100.01,campaign", "A (100 and 100.01)"),
        ("benchmark,ellipsoidal_height_m,method,frame\nA,100,campaign,EUREF89", "but --frame says 'igs05n'"),
    ],
)
def test_bad_heights_are_refused(module_registry, table, cause):
    assert cause in refused_gnss(module_registry, "heights", table, "--frame", "igs05n")


def test_position_vector_rotations_are_stored_with_the_opposite_sign(registry):
    registry.load("frames", f"{FRAMES}\nOLD,igs05n,2009.58,2009.58,1,2,3,4,5,6,-7,position vector")
    [row] = registry.rows("SELECT * FROM analysis.frame_transformation WHERE created_revision = 1")
    assert [row[name] for name in ("to_frame", "tx_m", "rx_mas", "rz_mas")] == ["IGS05N", 1, -5, 7]
    registry("retire", "frames", "OLD", "IGS05N", "--reason", "Not used")
    assert "no transformation from 'OLD'" in registry.refuses(
        "retire", "frames", "OLD", "IGS05N", "--reason", "x"
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["X,Y,2000,2010"], "velocity_grid must name"),
        (["X,x,2000,2000"], "are the same"),
        (["X,EUREF89,2000,2000"], "both the epochs 1995 and 2000"),
        (["X,Y,2000,2000", "Y,X,2000,2000"], "two ways from Y to X"),
        (["X,Y,2000,2000", "Y,Z,2000,2000", "X,Z,2000,2000"], "two ways from X to Z"),
    ],
)
def test_frames_that_contradict_each_other_are_refused(module_registry, rows, cause):
    table = "\n".join([FRAMES, *(f"{row},0,0,0,0,0,0,0,coordinate frame" for row in rows)])
    assert cause in module_registry.refuses("import", "frames", module_registry.file("frames.csv", table))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("gnss,A,9,8,6,6,", "gnss class B would be stricter in sd_m"),
        ("levelling,C,50,,,,first", "levelling class C would be stricter in lowest_order"),
        ("gnss,A,6,8,,6,", "a GNSS class has"),
        ("levelling,A,6,8,,,first", "a levelling class has"),
        ("gnss,F,6,8,6,6,", "quality_class is 'F'"),
    ],
)
def test_bad_class_limits_are_refused(module_registry, row, cause):
    path = module_registry.file("classes.csv", f"{CLASSES}\n{row}")
    assert cause in module_registry.refuses("import", "quality-classes", path)


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("baselines", "from,to,dh_m,distance_m\nA,B,1,5000"),
        ("heights", "benchmark,ellipsoidal_height_m,method,sd_m\nA,100,rtk,0.01"),
    ],
)
def test_a_file_that_comes_again_with_a_frame_is_not_counted_twice(registry, kind, table):
    load_gnss(registry, kind, table)
    assert "row 2: this looks like an edit" in refused_gnss(registry, kind, table, "--frame", "EUREF89")


def test_baselines_in_kilometres_are_caught_by_the_positions(registry):
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,60,10\nB,60.05,10")
    assert "Is it in km?" in refused_gnss(registry, "baselines", "from,to,dh_m,distance_m\nA,B,1,5.57")
