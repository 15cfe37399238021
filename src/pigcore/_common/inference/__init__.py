"""What the procedures of several laws share: resampling, reference laws and SciPy objects."""
