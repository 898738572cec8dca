"""EEG in memory: recordings, montages, resampling and the cache of arrays."""
