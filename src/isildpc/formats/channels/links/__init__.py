"""From flags, link files and measured files to a link in volts."""
