"""EEG files as hospitals export them: EDF, EDF+, BDF and CSV."""
