"""Train the networks of ``digitize.reader.print`` on synthetic print; see docs/lettering.md."""
