"""What each network learns from generated scenes, for the trainer in ``trainer.py``."""
