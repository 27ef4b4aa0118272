"""Video, through the ``video`` extra: one frame at a time, with every other track copied as it is."""

from deblur_torch.io.video.clip import decode_all as decode_all
from deblur_torch.io.video.clip import field_axis as field_axis
from deblur_torch.io.video.rewriting import rewrite as rewrite
