"""The page of one pair's business case."""

from raysys.assumptions import RAMP_UP, RAMP_UP_MONTHS
from raysys.months import month_of
from raysys.plan.business_case import BusinessCase
from raysys.report.rendering import render
from raysys.report.wording import Units
from raysys.system.storage import records

COSTS = {
    "flying_cost": "Fuel, pilots and maintenance",
    "cabin_crew_cost": "Cabin crew",
    "ground_cost": "Landing and handling",
    "passenger_cost": "Handling passengers",
    "sales_cost": "Sales",
    "station_cost": "A new station",
}


def case_page(case: BusinessCase, scenario: list[str], simulated: bool) -> str:
    options = records(case.options)
    return render(
        "case.html",
        case=case,
        scenario=scenario,
        simulated=simulated,
        months=list(map(month_of, case.periods)),
        units=Units("dollars", case.unit),
        options=options,
        best=options[case.best],
        costs=COSTS,
        rivals=records(case.traffic.rivals),
        connecting_markets=records(case.traffic.connecting_markets),
        other_routes=records(case.traffic.other_routes),
        ramp_up=RAMP_UP,
        ramp_up_months=RAMP_UP_MONTHS,
    )
