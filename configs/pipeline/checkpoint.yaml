# A published network, such as NAFNet or Restormer, from its checkpoint.
_target_: deblur_torch.pipelines.network.load_pipeline
path: null # a file, or hf://OWNER/REPOSITORY/FILE
tile: 1280 # pixels a side, so that GoPro's frames go whole; null never tiles
overlap: null # a quarter of the tile, up to 128
use_mask: false # true changes only the pixels in the data's mask
