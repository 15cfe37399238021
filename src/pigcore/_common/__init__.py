"""What every procedure shares: input, batches, threads, resampling, results and text tables."""
