"""A simulated Siglent SNA5000A."""

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Channel
from vnabench.simulator.analyzers.numbered import WINDOW, BusTriggeredTwin


class SiglentTwin(BusTriggeredTwin):
    driver = "siglent"
    identity = "Siglent Technologies,SNA5014A,SIM00006,V1.0.0.2.15"
    own_range = (9e3, 8.5e9)
    no_error = '0,"No error"'
    unmeasured = 1e-12 + 1e-12j

    def _add_commands(self) -> None:
        super()._add_commands()
        stimulus.add_power(self)
        stimulus.add_sweep_time(self)
        self.add_transfer_format(with_length=False)
        self.add_byte_order("SWAP")
        self.panel.declare("shown", f"{WINDOW}:TRACe<t>[:STATe]", False)

    def _preset(self, _: object = None) -> None:
        super()._preset()
        self.panel["shown", 1, 1] = True

    def _shown(self, channel: Channel, number: int) -> bool:
        return super()._shown(channel, number) or self.panel["shown", channel.number, number]
