"""What the paper leaves as future work: experiments, their figures, and a page with computed verdicts."""
