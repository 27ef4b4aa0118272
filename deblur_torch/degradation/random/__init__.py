"""Random kernels, blur fields, night scenes and cameras, from which training scenes are made."""
