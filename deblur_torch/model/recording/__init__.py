"""An ONNX graph from one eager run of a module.

The model unrolls to over 100,000 operations, many of them complex. ``torch.onnx.export`` takes about 5 ms for
each, and more than twice that with its optimiser. This takes a small part of that, and writes Fourier
transforms as matrix products, which onnxruntime computes faster and more exactly than its DFT.
"""

from deblur_torch.model.recording.recorder import record as record
