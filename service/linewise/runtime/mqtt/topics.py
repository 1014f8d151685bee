"""The MQTT topics of one site."""


def part_topic(topic: str, number: int | str) -> str:
    """Where a part goes of a document that is too large for `topic`."""
    return f"{topic}/parts/{number}"


class Topics:
    def __init__(self, site: str) -> None:
        self.site = site
        self._root = root = f"linewise/{site}"
        self.events = f"{root}/events"
        self.plan = f"{root}/plan"
        self.validation = f"{root}/validation"
        self.rejected = f"{root}/rejected"
        self.status = f"{root}/status"
        self.claim = f"{root}/claim"
        self.claim_question = f"{root}/claim/ask"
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
