"""What every kernel runs on: batches, samples, threads, Ctrl-C and the instruction set."""
