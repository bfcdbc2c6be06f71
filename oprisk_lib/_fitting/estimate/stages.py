"""The steps of a fit between the record and the laws of size, each fed by those before it."""

from functools import cached_property

from ..._base.finding import Finding
from ..counts import FrequencyFit, on_counts
from ..dependence import Correlation, Counts, Swings
from ..level import Movement
from ..record import Policy, Record, samples
from ..severity import Evidence


class Timing:
    """How a record moved in time, in counts and in sizes."""

    def __init__(self, record: Record, policy: Policy, movement: Movement | None = None) -> None:
        self.record = record
        self.frequency = FrequencyFit(record, policy)
        self.movement = movement or Movement(record)
        self.counts = Counts(self.frequency)
        self.correlation = Correlation(self.frequency, self.counts.pairs, self.movement)

    @cached_property
    def findings(self) -> list[Finding]:
        on_rates = on_counts(self.frequency, self.counts.frequencies)
        return [*self.record.findings, *on_rates, *self.correlation.findings()]


def evidence(
    frequency: FrequencyFit, movement: Movement, swings: Swings, policy: Policy
) -> Evidence:
    """What the laws of size are fitted to: the amounts at today's level, with no swing in them."""
    record = frequency.record
    amounts = samples(record.events, movement.today(policy, swings.path()))
    paid = record.amounts("paid")
    return Evidence(amounts, frequency.rates, record.threshold, swings.errors, paid)
