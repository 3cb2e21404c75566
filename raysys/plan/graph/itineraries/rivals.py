"""What each leg's change does to the rivals' demand. Shapes are as in graph.py."""

from torch import Tensor

from raysys.plan.graph.itineraries.graph import ItineraryGraph, added, harmonic, pick
from raysys.plan.objectives.response import ResponseParameters
from raysys.plan.objectives.supply import Supply


def rivals_gain(
    graph: ItineraryGraph, now: Supply, plan: Supply, response: ResponseParameters
) -> Tensor:
    """[n] summed over the leg's itineraries, each of which moves alone in its market."""
    topology = graph.topology
    legs = graph.legs
    markets = graph.markets
    before = graph.state(now, response)
    after = graph.state(plan, response)

    def in_market(market: Tensor, added_qsi: Tensor, added_seats: Tensor) -> Tensor:
        answer = graph.market_response(response, market)
        size = markets.size[market]
        service = before.service[market]
        seats = before.market_seats[market]
        old = answer.at(service, seats).demand_per_qsi
        new = answer.at(service + added_qsi / size, seats + added_seats / size).demand_per_qsi
        return markets.rival_qsi[market] * (new - old)

    reference_seats = legs.seats_per_flight * legs.reference_flights
    gains = in_market(
        topology.leg_market,
        legs.nonstop_qsi * (after.qsi_ratio - before.qsi_ratio),
        legs.nonstop_qsi * (after.seats - before.seats) / reference_seats,
    )
    for batch in graph.connection_batches():
        first = topology.first[batch]
        second = topology.second[batch]
        for leg, ratios in (
            (first, (after.qsi_ratio[first], before.qsi_ratio[second])),
            (second, (before.qsi_ratio[first], after.qsi_ratio[second])),
        ):
            ratio = harmonic(*ratios, graph.connections.first_weight[batch])
            added_qsi = graph.connections.qsi[batch] * ratio - before.connection_qsi[batch]
            gains = added(gains, leg, in_market(topology.market[batch], added_qsi, added_qsi))
    return pick(gains, topology.planned)
