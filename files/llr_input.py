"""From the values in a user's file to the core's integers, with warnings of what looks wrong."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ..common.errors import real_number, warn
from ..common.frames import as_llrs, refuse_first
from ..golden import Awgn, Design, InputError
from ..golden.fixed import Quantized, quantize
from .conventions import bit_reversed, fitting_options

_NEARLY_ALL = 0.9


class LlrInput:
    def __init__(self, design: Design, **options: Any) -> None:
        arguments = SimpleNamespace(**options)
        self._design, self._arguments = design, arguments
        self._kind: str | None = arguments.values
        sigma = arguments.sigma
        if arguments.ebn0 is not None:
            sigma = Awgn.from_ebn0(arguments.ebn0, design.code.rate).sigma
        if sigma is not None and self._kind is None:
            self._kind = "samples"
        if (self._kind == "samples") != (sigma is not None):
            raise InputError("--values samples and a noise level, --sigma or --ebn0, go together")
        self._own_gain = real_number("--input-scale", arguments.input_scale, 1e-30, 1e30)
        self._gain = self._own_gain * (1 if sigma is None else 2 / Awgn(sigma).sigma ** 2)

    def convert(
        self, values: np.ndarray, format: str | None, first_frame: int
    ) -> tuple[np.ndarray, Quantized]:
        design, arguments = self._design, self._arguments
        kind = self._kind or ("quantized" if format in ("i8", "hex") else "llrs")
        llrs = as_llrs(values, design.code.n, first_frame)
        if kind == "quantized":
            refuse_first(llrs != np.round(llrs), llrs, "a quantized LLR is whole", first_frame)
        scale = self._gain * (1 if kind == "quantized" else design.scale)
        llrs = bit_reversed(llrs) if arguments.bit_reversed else llrs
        signed = -llrs if arguments.flip_sign else llrs
        frames = quantize(signed, scale, design.channel_bits)
        if not first_frame:
            self._inspect(llrs, scale, frames)
        return signed * (scale / design.scale), frames

    def _inspect(self, llrs: np.ndarray, scale: float, frames: Quantized) -> None:
        design = self._design
        sizes = abs(llrs[np.isfinite(llrs) & (llrs != 0)])
        if llrs.size >= 64 and len(sizes) and llrs.min() >= 0:
            warn("no value is negative. If these are bits or unsigned numbers, they are not LLRs")
        for share, fate in (
            (np.mean(abs(frames) == design.channel_limit), "saturate"),
            (np.mean(frames == 0), "round to zero"),
        ):
            if share >= _NEARLY_ALL and len(sizes):
                usual = (
                    design.scale
                    * 2
                    / Awgn.from_ebn0(design.design_ebn0_db, design.code.rate).sigma ** 2
                )
                gain = self._own_gain * usual / (scale * np.median(sizes))
                warn(
                    f"{share:.0%} of the LLRs {fate}. Unless the channel is that extreme, they "
                    f"are not in nats: --input-scale {gain:.3g} gives them the usual size"
                )
        if options := fitting_options(design, frames[:16]):
            given = [
                flag
                for flag in ("--bit-reversed", "--flip-sign")
                if flag in options and getattr(self._arguments, flag[2:].replace("-", "_"))
            ]
            advice = " ".join(f"no {word}" if word in given else word for word in options.split())
            warn(f"these frames do not fit the code as given, but they do with {advice}")
