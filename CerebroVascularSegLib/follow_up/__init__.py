"""Two visits of one patient: laid onto each other, with each change judged against the noise."""
