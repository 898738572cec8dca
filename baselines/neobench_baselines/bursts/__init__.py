"""Inter-burst detection in preterm EEG (lundy2021)."""
