"""Train the networks of ``digitize.lettering`` on synthetic print; see docs/lettering.md."""
