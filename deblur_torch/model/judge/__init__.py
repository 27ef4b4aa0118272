"""Predicting each candidate restoration's error, and fusing the candidates by it."""
