"""What a procedure gives back or shows: results, frames, tables, progress and configuration."""
