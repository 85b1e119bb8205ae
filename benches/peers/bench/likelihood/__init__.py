"""Times the log-likelihood of PEtab problems, at equal accuracy."""
