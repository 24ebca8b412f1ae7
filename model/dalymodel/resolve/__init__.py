"""Names and parameters: what each expression stands for, and which row holds in each stratum."""
