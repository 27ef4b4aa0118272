"""Random kernels, blur fields, night scenes and cameras, from which training scenes are made.

The shipped networks were trained on these distributions. A change to a constant or to the order of the draws
changes the scene that a seed gives.
"""
