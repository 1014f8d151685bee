"""Changeover time that depends on which board comes after which."""

from collections.abc import Collection, Iterable
from typing import Self

from pydantic import Field, model_validator

from linewise.domain.fields import Amount, Id, Model


class ChangeoverRule(Model):
    """Adds its time where a board with one tag is followed by a board with another."""

    source: Id | None = Field(None, alias="from")
    """If left out, any board that lacks the `to` tag."""
    target: Id | None = Field(None, alias="to")
    """If left out, any board that lacks the `from` tag."""
    minutes: Amount

    def applies(self, before: Collection[str], after: Collection[str]) -> bool:
        leaves = self.source in before if self.source else self.target not in before
        enters = self.target in after if self.target else self.source not in after
        return leaves and enters

    @model_validator(mode="after")
    def _names_a_tag(self) -> Self:
        if not (self.source or self.target):
            raise ValueError("give from, to or both")
        return self


def extra_minutes(
    rules: Iterable[ChangeoverRule], before: Collection[str], after: Collection[str]
) -> float:
    return sum(rule.minutes for rule in rules if rule.applies(before, after))
