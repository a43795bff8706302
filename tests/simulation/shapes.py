"""What the small models of these tests have in common."""

from tests.building import Sketch

HALVES = {"year.day": 0.5, "year.night": 0.5}
SEASONS = {"winter.day": 0.1, "winter.night": 0.3, "summer.day": 0.2, "summer.night": 0.4}


def two_years(method, **settings):
    return Sketch(method, (2020, 2030), **settings)


def retiring(sketch, service, demand=10, shares=None, price=20, fixed=0, agent="A"):
    """Add a service whose only asset sets its price in 2020, is gone by 2030, and cannot be built again."""
    sketch.service(service, demand, shares)
    sketch.process(f"old_{service}", {service: 1}, variable=price, fixed=fixed, lifetime=5, end_year=2020)
    return sketch.asset(f"old_{service}", 4 * demand, agent=agent)


def activity(results, process, year=2020):
    """Return the activity of a process's assets by slice."""
    return results.activity.sel(year=year).values[results.asset_process.values == process].sum(0).tolist()


def total(results, process, name="capacity", year=2030):
    return float(results[name].sel(year=year).values[results.asset_process.values == process].sum())


def warnings(results):
    return "\n".join(results.warning.values) if "warning" in results else ""
