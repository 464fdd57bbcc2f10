"""The subcommands of `land`, one module each. They import what is heavy only when they run."""
