"""``nasion app``: a server that reads the headset and decodes, and a page that shows the stimuli."""
