"""Fits the networks in `ictmseg/_auto/tuned`, on labelled scans and on phantoms."""
