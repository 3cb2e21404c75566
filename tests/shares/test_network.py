import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch

from raysys.shares.network import Network, network_features


def random_routes(airports, count, seed):
    rng = np.random.default_rng(seed)
    pairs = {tuple(rng.choice(airports, 2, replace=False)) for _ in range(count)}
    routes = pd.DataFrame(sorted(pairs), columns=["origin", "dest"])
    return routes.assign(flights=rng.integers(0, 6, len(routes)) * 17.0)  # some are not flown


@pytest.mark.parametrize(("airports", "count"), [(4, 5), (12, 30), (200, 500), (220, 1500)])
def test_features_equal_networkx(airports, count):
    routes = random_routes(airports, count, seed=airports)
    flown = routes[routes["flights"] > 0]
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(flown.itertuples(index=False))

    def density(airport):
        ego = nx.ego_graph(graph, airport, undirected=True)
        return ego.size("weight") / (len(ego) * (len(ego) - 1))

    measures = [
        dict(graph.in_degree(weight="weight")),
        dict(graph.out_degree(weight="weight")),
        nx.pagerank(graph, tol=1e-13, max_iter=1000),
        {airport: density(airport) for airport in graph},
    ]
    expected = [[m[end] for m in measures for end in (a, b)] for a, b, _ in flown.to_numpy()]
    batch = torch.tensor(routes["flights"].to_numpy()).expand(2, -1)
    found = Network.of(routes["origin"], routes["dest"]).features(batch)
    np.testing.assert_allclose(found[1].numpy()[flown.index], expected, rtol=1e-7)


def test_gradients_equal_finite_differences():
    routes = random_routes(6, 14, seed=0)
    flights = torch.tensor(routes["flights"].to_numpy() + 3, requires_grad=True)
    assert torch.autograd.gradcheck(Network.of(routes["origin"], routes["dest"]).features, flights)


def test_each_carrier_and_month_has_its_own_network():
    rows = pd.DataFrame(
        [
            (0, "A", "B", "X", 10.0),
            (0, "A", "C", "X", 5.0),
            (0, "A", "B", "Y", 7.0),
            (1, "A", "C", "X", 2.0),
        ],
        columns=["period", "origin", "dest", "carrier", "flights"],
    )
    out_degree_at_origin = network_features(rows)[:, 2]
    assert out_degree_at_origin.tolist() == [15, 15, 7, 2]
