"""HTTP: probes, metrics, the API and the page."""
