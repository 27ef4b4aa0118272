# What restore runs with preset=fast: the model's blur field alone, on a smaller copy.
_target_: deblur_torch.pipelines.automatic.restore_fast
_partial_: true
mode: auto # object, camera or scene
scale: 0.5
least_pixels: 130000
