"""Short simulated journeys for the tests of the node."""

from polar_nav.sim.simulation import Simulation


def drive(*changes, duration_s=12):
    scenario = {
        "position": [78.0, 15.0, 20.0],
        "course": 40,
        "speed": 10,
        "legs": [{"duration": duration_s, "turn": 60, "speed": 16}],
        "imu.grade": "industrial",
        "imu.rate": 50,
        "gnss.rate": 2,
        "gnss.std": [0.3, 0.5],
    }
    return Simulation(scenario, *changes)


def parked(*changes, duration_s=10):
    still = {"position": [89.5, 30.0, 10.0], "speed": 0, "legs": [{"duration": duration_s}]}
    return drive(still, *changes)


def parameters(simulation, known_start=True, **changes):
    """Return the node's parameters for a simulation, with an output at every sample."""
    start = simulation.initial_state() if known_start else {}
    given = simulation.settings({"frequency": 0.0, **start}).given | changes
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in given.items()
        if value is not None
    }
