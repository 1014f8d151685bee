"""Readers for the files that factories have. Each raises InputError with the place and cause."""

from linewise.files.events import read_events
from linewise.files.orders import read_orders
from linewise.files.plant import plant_sources, read_plant

__all__ = ["plant_sources", "read_events", "read_orders", "read_plant"]
