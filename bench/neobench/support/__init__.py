"""Files, errors, settings and plugins. Nothing here knows of EEG."""
