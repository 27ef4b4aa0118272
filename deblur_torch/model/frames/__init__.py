"""What the frames of one shot tell of each other: their flow, their blur's direction, and lost detail."""

from deblur_torch.model.frames.accumulation import fourier_burst_accumulation

__all__ = ["fourier_burst_accumulation"]
