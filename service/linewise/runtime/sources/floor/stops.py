"""When a station's stop is a breakdown, and when nobody can tell.

A stop is timed from its arrival, or between two of the station's own times. A station's clock is
never compared with the service's, so one that is wrong cannot make a short stop long.
"""

from datetime import datetime
from typing import Any

from linewise.domain.fields import Model
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.memory import Memory, Shelf
from linewise.runtime.sources.roster import Roster, Station
from linewise.runtime.sources.signals import Condition, Fault, InCondition, Unknown, Worked
from linewise.runtime.sources.views import StationState, StationView

_MOST_FAULTS_KEPT = 50
# Each change of memory is a write to the disk, and a placer may send many messages a second.
_CONTACT_PRECISION_SECONDS = 10
_HALTS = "stopped", "maintenance"
_NOT_HEARD = "nothing has been heard from it"
_NO_STATE = "it has not said what state it is in"


class Stop(Model):
    began: datetime
    """By the station's clock, if it has one."""
    heard: datetime
    is_scheduled: bool = False
    is_reported: bool = False


class Known(Model):
    """What is known of a station."""

    condition: Condition | None = None
    as_of: datetime | None = None
    faults: tuple[str, ...] = ()
    doubt: str | None = None
    """Why the rest may no longer hold."""
    count_fault: str | None = None
    heard: datetime | None = None
    stop: Stop | None = None

    @property
    def is_stopped(self) -> bool:
        """Alarms are part of any set-up."""
        return self.condition in _HALTS or (bool(self.faults) and self.condition != "setup")

    @property
    def is_down(self) -> bool:
        return bool(self.stop and self.stop.is_reported)

    def changed(self, **fields: Any) -> "Known":
        return self.model_copy(update=fields)


_KNOWN = Shelf("station", Known)


def known_of(memory: Memory, station: Station) -> Known:
    return memory.get(_KNOWN, *station.key) or Known()


def view(station: Station, known: Known, now: datetime, link_fault: str | None) -> StationView:
    count_fault = known.count_fault if station.counts and not known.is_down else None
    reason = link_fault or _why_unknown(station, known, now) or count_fault
    condition = known.condition
    state: StationState | None = (
        "stopped" if known.is_stopped or condition == "maintenance" else condition
    )
    return StationView(
        source=station.source.name,
        station=station.name,
        line=station.line,
        machine=station.machine,
        state="unknown" if reason else "down" if known.is_down else state,
        reason=reason,
        counts=station.counts,
    )


def _why_unknown(station: Station, known: Known, now: datetime) -> str | None:
    if known.doubt or known.heard is None:
        return known.doubt or _NOT_HEARD
    limit = station.source.silent_after_seconds
    if limit and (now - known.heard).total_seconds() > limit:
        return f"it has been silent since {known.heard:%a %H:%M}"
    is_mute = station.source.reads_states and not (known.condition or known.faults)
    return _NO_STATE if is_mute else None


class Stops:
    """Follows one station."""

    def __init__(self, scene: Scene, roster: Roster, station: Station) -> None:
        self._scene, self._roster, self._station = scene, roster, station

    def note_contact(self) -> None:
        known, now, source = self._known, self._scene.now, self._station.source
        silence = source.silent_after_seconds
        precision = min(_CONTACT_PRECISION_SECONDS, silence / 4) if silence else float("inf")
        if known.heard is None or abs((now - known.heard).total_seconds()) >= precision:
            known = known.changed(heard=now)
        self._keep(known if source.reads_states else known.changed(doubt=None))

    def note_count_fault(self, reason: str | None) -> None:
        self._keep(self._known.changed(count_fault=reason))

    def is_stale(self, time: datetime | None) -> bool:
        latest = self._known.as_of
        return bool(time and latest and time < latest)

    def take(self, signal: InCondition | Unknown | Fault | Worked) -> None:
        known = self._known
        match signal:
            case Unknown(reason=reason):
                # The stop is kept: some agents alternate between a value and none.
                self._keep(known.changed(doubt=reason, condition=None))
            case InCondition(condition=condition, time=time):
                # A machine that says it can work has no fault that stops it, cleared or not.
                faults = known.faults if condition in _HALTS else ()
                as_of = min(time, self._scene.now) if time else known.as_of
                self._become(known.changed(condition=condition, faults=faults, as_of=as_of), time)
            case Fault(id=fault, is_open=True, time=time):
                faults = tuple(dict.fromkeys([*known.faults, fault]))[-_MOST_FAULTS_KEPT:]
                self._become(known.changed(faults=faults), time)
            case Fault(id=fault, time=time) if fault in known.faults:
                faults = tuple(each for each in known.faults if each != fault)
                rest = known.condition or (None if faults else "idle")
                self._become(known.changed(faults=faults, condition=rest), time)
            case Worked(began=began, time=time):
                if (known.stop.began < began) if known.stop else known.condition is None:
                    self._become(known.changed(condition="running", faults=()), time)

    def report_if_due(self) -> None:
        known, scene = self._known, self._scene
        if (
            known.stop
            and scene.is_past(known.stop.heard, self._station.source.down_after_seconds)
            and not _why_unknown(self._station, known, scene.now)
        ):
            self._report(known.stop)

    def _become(self, new: Known, time: datetime | None) -> None:
        old, now = self._known, self._scene.now
        # A stop that lasted is news even if it is over, as in a queue that waited for the service.
        if old.stop and not old.doubt and time:
            lasted = (time - old.stop.began).total_seconds()
            if lasted >= self._station.source.down_after_seconds:
                self._report(old.stop)
                old = self._known
        fresh = Stop(began=time or now, heard=now, is_scheduled=new.condition == "maintenance")
        stop = (old.stop or fresh) if new.is_stopped else None
        self._keep(new.changed(stop=stop, doubt=None))
        if stop:  # Otherwise the timer decides, once any queue that may hold its end is read.
            if not self._station.source.down_after_seconds:
                self._report(stop)
        elif old.is_down:
            self._announce(up=True, time=self._not_before_latest_word(time or now))
        elif new.condition == "running" != old.condition:  # Someone else may have called it down.
            self._announce(up=True, time=time or now)

    def _report(self, stop: Stop) -> None:
        if not stop.is_reported:
            self._keep(self._known.changed(stop=stop.model_copy(update={"is_reported": True})))
            details = {"scheduled": True} if stop.is_scheduled else {}
            self._announce(up=False, time=self._not_before_latest_word(stop.began), **details)

    def _announce(self, *, up: bool, time: datetime, **details: bool) -> None:
        """Only a change is sent, as a second `down` would erase the `until` that someone gave."""
        scene, (kind, name) = self._scene, self._target
        outage = scene.state.machine_outage if kind == "machine" else scene.state.line_outage
        others = (known_of(scene.memory, each) for each in self._roster.beside(self._station))
        if up == bool(outage(name)) and not (up and any(each.is_down for each in others)):
            scene.emit(f"{kind}.{'up' if up else 'down'}", time, {kind: name} | details)

    def _not_before_latest_word(self, time: datetime) -> datetime:
        """The station's own order of events is sure, whatever another sender's clock said."""
        latest = self._scene.state.sent_times.get(" ".join(self._target), {}).get("up")
        return max(time, latest or time)

    @property
    def _target(self) -> tuple[str, str]:
        station = self._station
        return ("machine", station.machine) if station.machine else ("line", station.line)

    @property
    def _known(self) -> Known:
        return known_of(self._scene.memory, self._station)

    def _keep(self, known: Known) -> None:
        self._scene.memory.put(_KNOWN, *self._station.key, value=known)
