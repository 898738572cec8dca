"""The sharp-wave classifiers of abbasi2024, and their use on continuous EEG."""
