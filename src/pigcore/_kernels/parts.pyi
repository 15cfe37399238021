# This module offers C functions alone.
