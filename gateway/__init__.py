"""What comes from outside: the simulator, HL7, logs, sweeps and tables."""
