# What restore runs with preset=fast: the blur field alone, on a smaller copy.
_target_: deblur_torch.pipelines.restore_fast
_partial_: true
scale: 0.5
least_pixels: 100000
leave_panning: true
