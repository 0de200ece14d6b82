"""The results of a sweep. The fields of these classes are also the columns of sweep.csv."""

from dataclasses import dataclass

from ...golden import Design


@dataclass(frozen=True)
class Candidate:
    """One design of a sweep, as measured.

    Args:
        design: the design, with its tuned scale and bias.
        loss_db: the extra Eb/N0 that the design needs to reach the target FER, against the
            floating-point Fano decoder; infinite if the target is out of reach.
        loss_low: the lower end of the loss's 95% interval, in dB.
        loss_high: the upper end of that interval.
        errors: the frame errors at the two points that the loss is interpolated from.
        mean_cycles: the mean cycles of a frame, where the design reaches the target FER.
        channel_saturation: the fraction of the channel's LLRs that are clipped.
        internal_saturation: the fraction of the g operations that saturate.
        luts: the number of LUT4s, if the design was synthesized.
        block_rams: the number of block RAMs, if the design was synthesized.
        mhz: the routed clock, if the design was synthesized and fits the FPGA.
    """

    design: Design
    loss_db: float
    loss_low: float
    loss_high: float
    errors: int
    mean_cycles: float
    channel_saturation: float
    internal_saturation: float
    luts: int | None = None
    block_rams: int | None = None
    mhz: float | None = None

    @property
    def cost(self) -> tuple[float, ...]:
        """A key to sort by: LUTs if measured, then datapath bits, input bits and mean cycles."""
        datapath_bits = self.design.lanes * self.design.llr_bits
        return self.luts or 0, datapath_bits, self.design.channel_bits, self.mean_cycles


@dataclass(frozen=True)
class Sweep:
    """The result of `sweep`.

    Args:
        target_fer: the FER at which the losses were measured.
        reference_ebn0_db: the Eb/N0 at which the floating-point decoder reaches that FER.
        frames: the number of frames at each point.
        seed: the seed of the noise.
        candidates: one for each combination of settings.
    """

    target_fer: float
    reference_ebn0_db: float
    frames: int
    seed: int
    candidates: list[Candidate]

    def cheapest(self, max_loss_db: float) -> Candidate | None:
        """Return the cheapest candidate whose whole interval lies within `max_loss_db`, if any."""
        within = [candidate for candidate in self.candidates if candidate.loss_high <= max_loss_db]
        return min(within, key=lambda candidate: candidate.cost, default=None)
