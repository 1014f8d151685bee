"""The MQTT topics of one site."""


class Topics:
    def __init__(self, site: str) -> None:
        self._root = root = f"linewise/{site}"
        self.events = f"{root}/events"
        self.plan = f"{root}/plan"
        self.validation = f"{root}/validation"
        self.rejected = f"{root}/rejected"
        self.status = f"{root}/status"
        self.clock = f"{root}/clock"
        self.whatif_request = f"{root}/whatif/request"
        self.whatif_result = f"{root}/whatif/result"

    def line_plan(self, line: str) -> str:
        return f"{self._root}/lines/{line}/plan"

    def confirmed_events(self, sender: str) -> str:
        """Where to send events in order to get a receipt for each message."""
        return f"{self.events}/confirm/{sender}"

    def receipts(self, sender: str) -> str:
        return f"{self._root}/receipts/{sender}"

    def receipts_for(self, topic: str) -> str | None:
        """Where the receipt for a message on `topic` goes, if it asks for one."""
        sender = topic.removeprefix(self.confirmed_events(""))
        return self.receipts(sender) if sender != topic else None
