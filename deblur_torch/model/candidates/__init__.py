"""The restorations that the judge chooses among. None knows of another."""
