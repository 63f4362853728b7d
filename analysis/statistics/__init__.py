"""From frames of means to metrics, intervals and paired comparisons."""
