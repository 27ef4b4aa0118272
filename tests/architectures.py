"""Published architectures in miniature, with random weights."""

import pytest
import torch


def miniature(name):
    main = pytest.importorskip("spandrel.architectures")
    extra = pytest.importorskip("spandrel_extra_arches.architectures")
    blocks = {"num_refinement_blocks": 1, "dim": 4}
    builders = {
        "NAFNet": lambda: main.NAFNet.NAFNet(width=4, enc_blk_nums=[1, 1], dec_blk_nums=[1, 1]),
        "FFTformer": lambda: main.FFTformer.FFTformer(num_blocks=[1, 1, 1], **blocks),
        "Uformer": lambda: main.Uformer.Uformer(embed_dim=4, depths=[1] * 9, num_heads=[1] * 9),
        "DRUNet": lambda: main.DRUNet.DRUNet(in_nc=4, out_nc=3, nc=[4, 4, 8, 8], nb=2),
        "grey DRUNet": lambda: main.DRUNet.DRUNet(in_nc=2, out_nc=1, nc=[4, 4, 8, 8], nb=2),
        "Restormer": lambda: extra.Restormer.Restormer(num_blocks=[1] * 4, heads=[1] * 4, **blocks),
        "MPRNet": lambda: extra.MPRNet.MPRNet(n_feat=8, scale_unetfeats=4, scale_orsnetfeats=4, num_cab=1),
        "enlarger": lambda: main.Compact.Compact(num_feat=4, num_conv=1, upscale=2),
    }
    torch.manual_seed(0)
    return builders[name]().eval()


def saved(name, path):
    """Write a miniature as BasicSR does, and return it."""
    network = miniature(name)
    torch.save({"params": network.state_dict()}, path)
    return network
