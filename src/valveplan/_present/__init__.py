"""Step 7: present results as files, web pages and text. Nothing here reads an input file."""
