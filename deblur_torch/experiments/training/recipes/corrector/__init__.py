"""The recipe of the network that corrects a frame's blind kernel."""
