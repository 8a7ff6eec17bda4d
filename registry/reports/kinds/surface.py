"""The report of a fitted surface."""

from dataclasses import replace

from registry.reports import legends, plots
from registry.reports.kinds.least_squares import MOST_FINDINGS, the_rest
from registry.reports.page import Figure, Finding, Map, Page, Raster, Style, Table, Verdict
from registry.reports.results import Results, largest_first
from registry.reports.wording import millimetres, number
from registry.surfaces.grid import Grid

_POINTS = (
    "benchmark status point_group height_system misfit_m fitted_m fitted_sd_m residual_m loo_residual_m t "
    "ellipsoidal_height_m height_from_m height_m geoid_m surface_height_m latitude longitude geom"
)
_KINDS = {
    "height-reference": ("Height reference surface", "H = h − value."),
    "offset": ("Offset between height systems", "New height = old height + value."),
    "geoid-correction": ("Correction to the geoid", "H = h − geoid − value."),
}
_STATUSES = {
    "used": Style("Fitted", "#ffffff", 0.8),
    "predicted": Style("Predicted", legends.AMBER, 0.8),
    "excluded": Style("Excluded", legends.GREY, 0.8),
    "flagged": Style("Suspect", legends.RED, 1.2, "ring"),
}


def surface_points(results: Results) -> Table:
    note = "A misfit is what is fitted: h − H − geoid, or new minus old height. A residual is the surface minus it."
    points = results.table("run_surface_point", "Points", _POINTS, note)
    return largest_first(points, points.rows["t"].fillna(points.rows["loo_residual_m"]))


def page(results: Results) -> Page:
    s, points = results.run.summary, surface_points(results)
    rows, (kind, formula) = points.rows, _KINDS.get(s["kind"], ("Surface", ""))
    is_fitted, flagged = rows["status"].isin(["used", "flagged"]), rows[rows["status"] == "flagged"]
    grid = results.grid()
    assert grid
    made = Page(
        f"{kind}: {grid.name}",
        f"Version {grid.version} · {s['prediction'].capitalize()}, {s['trend']} trend".replace(
            "none trend", "no trend"
        ),
        _verdict(results),
        _figures(results),
        [
            Finding(
                f"Suspect: {row.benchmark}. Fitted without it, the surface misses it by "
                f"{millimetres(row.loo_residual_m, '+.0f')} (t = {number(row.t, '+.1f')}).",
                (points, row.Index),
            )
            for row in flagged.head(MOST_FINDINGS).itertuples()
        ]
        + the_rest(len(flagged), points),
    )
    marks = [legends.by_category(points, "status", _STATUSES)]
    made.maps = [Map("Surface", marks, formula, Raster(grid, "Value, m", 3))]
    if grid.sd:
        errors = Grid(grid.south, grid.west, grid.dlat, grid.dlon, 1000 * grid.sd.values)
        made.maps.append(
            Map("Standard error", marks, "Of the surface.", Raster(errors, "Standard error, mm", 1))
        )
    rings = legends.uniform(points, replace(_STATUSES["flagged"], weight=0.01), rows["status"] == "flagged")
    for title, column, caption in (
        (
            "Leave-one-out",
            "loo_residual_m",
            "The surface minus each point, when it is fitted without that point.",
        ),
        ("Residuals", "residual_m", "The surface minus each point."),
    ):
        layer = legends.scaled(points, 1000 * rows[column].where(is_fitted), "Residual, mm", is_signed=True)
        made.maps.append(Map(title, [layer, rings], caption))
    misfits = legends.scaled(points, 1000 * rows["misfit_m"].where(is_fitted), "Misfit, mm")
    made.maps.append(Map("Before the fit", [misfits], "What was fitted."))
    t_limit, fitted = results.parameters["t_limit"], rows[is_fitted]
    made.plots = [
        *plots.histogram(
            "Leave-one-out residuals", 1000 * fitted["loo_residual_m"], "Residual, mm", "Points"
        ),
        *plots.normal_histogram("The same in their standard errors", fitted["t"], "t", "Points", t_limit),
        *plots.scatter("Leave-one-out residuals by latitude", points, "latitude", "loo_residual_m"),
        *plots.scatter(
            "Leave-one-out residuals by height",
            points,
            "height_m",
            "loo_residual_m",
            "A slope points to the geoid model, or to the kind of height.",
        ),
    ]
    offsets = results.table("run_datum_offset", "Datums")
    results.leave_out("run_surface")
    made.tables = [
        points,
        *[offsets] * (len(offsets) > 1),
        results.table("run_trend", "Trend", note=""),
    ]
    return made


def _verdict(results: Results) -> Verdict:
    s = results.run.summary
    if s["loo_rms_m"] is None:
        return results.judged("")
    headline = f"The surface predicts a point that it has not seen to {millimetres(s['loo_rms_m'])}"
    text = "That is the RMS of the residuals when each point in turn is left out of the fit."
    if s["loo_spread"] is not None:
        text += f" They are {s['loo_spread']:.2f} times their own standard errors."
    return results.judged(headline, text, lead=headline)


def _figures(results: Results) -> list[Figure]:
    s = results.run.summary
    others = ", ".join(f"{s[key]:,} {key}" for key in ("derived", "excluded", "predicted") if s[key])
    reach = f"from {millimetres(s['loo_min_m'], '+.0f')} to {millimetres(s['loo_max_m'], '+.0f')}"
    figures = [
        Figure(
            "Spread before the fit",
            millimetres(s["misfit_sd_m"]),
            f"the mean is {millimetres(s['misfit_mean_m'], '+.1f')}",
        ),
        Figure("Spread of residuals", millimetres(s["fit_sd_m"]), "at the fitted points"),
        Figure("Spread, leave-one-out", millimetres(s["loo_sd_m"]), reach),
        Figure("Points fitted", f"{s['points']:,}", others),
        Figure("Grid", f"{s['rows']} × {s['columns']}", "nodes at {:.4g}° × {:.4g}°".format(*s["spacing"])),
    ]
    if s["covariance"]:
        signal, noise = (millimetres(s[key], ".0f") for key in ("signal_m", "noise_m"))
        remark = f"{s['covariance']}; signal {signal}, noise {noise}"
        figures.append(Figure("Half-value distance", f"{s['half_value_km']:.1f} km", remark))
    if s["max_change_m"] is not None:
        figures.append(Figure("Largest change", millimetres(s["max_change_m"]), "from the earlier grid"))
    return figures
