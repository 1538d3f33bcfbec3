"""BCI2000's .dat files. MNE reads them too, but without their gains, channel names, or any state but one."""
