"""Judges each cell near a stroke by a small U-Net, in frames that it chooses."""
