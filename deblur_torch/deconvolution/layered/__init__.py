"""Separating a moving foreground from a still background."""

from deblur_torch.deconvolution.layered.solver import Layers, unmix
from deblur_torch.deconvolution.layered.step import LayerPriors

__all__ = ["LayerPriors", "Layers", "unmix"]
