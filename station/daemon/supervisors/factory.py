"""Makes the supervisors that a viewing position asks for, from the station file."""

from dataclasses import dataclass

from station.config import StationConfig
from station.daemon.alerts import Alerts
from station.daemon.charts.self_test import SelfTest
from station.daemon.seat import Seat
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.hardware import Hardware
from station.daemon.supervisors.phone import PhoneSupervisor
from station.daemon.supervisors.phone_fitness import phone_setup
from station.daemon.supervisors.phone_players import InPage, InVlc
from station.daemon.supervisors.tv import TvSupervisor
from station.daemon.supervisors.tv_clips import TvClips
from station.experiment.experiment import Experiment
from station.stimuli.library import Library


@dataclass(frozen=True)
class SupervisorFactory:
    config: StationConfig
    hardware: Hardware
    experiment: Experiment
    library: Library
    daemon_port: int
    records: DeviceRecords
    alerts: Alerts

    def tv(self) -> TvSupervisor:
        config, player, display = self.config, self.hardware.player, self.hardware.display
        assert player is not None, "the position does not set `uses_tv_player`"
        clips = TvClips(self.experiment, self.library, config.data_folder / "playback")
        return TvSupervisor(
            player,
            config.player,
            display,
            config.display,
            self.records,
            self.alerts,
            clips,
            self._self_test(),
        )

    def phone(self, seat: Seat, *, shows_stimuli: bool) -> PhoneSupervisor:
        config = self.config.phones
        setup = phone_setup(config, shows_stimuli=shows_stimuli)
        player = (
            InVlc(self.library) if config.player == "vlc" else InPage(seat, self.experiment.stimuli)
        )
        test = self._self_test() if shows_stimuli and player.plays_in_page else None
        return PhoneSupervisor(
            seat, config, setup, player, self.daemon_port, self.records, self.alerts, test
        )

    def _self_test(self) -> SelfTest:
        return SelfTest(self.config.data_folder, self.experiment)
