"""The documents of a circulation, put together."""

from railops.report import Gallery, Section
from railops.solving import Result
from rollingstock.chart import curves, nights, tables
from rollingstock.chart.duties import duty_galleries
from rollingstock.chart.figures import cost_note, figures
from rollingstock.chart.stations import Network, network_of_instance
from rollingstock.chart.view import PlanView
from rollingstock.instance import Instance
from rollingstock.plan import Plan
from rollingstock.trade_off import TradeOff


def section(
    instance: Instance,
    result: Result[Plan],
    baseline: float | None = None,
    network: Network | None = None,
    trade_off: TradeOff | None = None,
) -> Section:
    """Without a `network`, the map is a schematic one of the instance's own stations."""
    if result.plan is None:
        way_out = " A longer --time-limit may find one." if result.stop_reason == "time limit" else ""
        cause = result.cause or f"none was found ({result.stop_reason}).{way_out}"
        return Section("Rolling stock", alerts=[f"No circulation: {cause}", *result.warnings])
    view = PlanView(instance, result.plan, network or network_of_instance(instance))
    stays = nights.overnight_stays(view)
    galleries = [
        *duty_galleries(view),
        nights.network_map(view, stays),
        Gallery("Units in service", [curves.in_service(view)]),
        Gallery("Formations against demand", curves.demand_charts(view.units), "Each dot is a trip."),
    ]
    further = [
        tables.unit_table(view),
        tables.visit_table(view),
        nights.overnight_table(view, stays),
        nights.empty_run_table(view),
    ]
    if trade_off and len(trade_off.points) > 1:
        facts = view.units.figures()
        own = facts["units"], facts.get(f"empty_{trade_off.measure}", 0)
        galleries.append(curves.trade_off_gallery(trade_off, own))
        further.append(curves.trade_off_table(trade_off))
    always = [tables.fleet_table(view), tables.duty_table(view), tables.trip_table(view)]
    return Section(
        "Rolling stock",
        figures(view, result, baseline),
        result.warnings,
        cost_note(view),
        galleries,
        [*always, *(table for table in further if table.rows)],
        tables.shown_columns(view),
    )
