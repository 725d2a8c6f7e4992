"""What is wrong with a model? A file for each check: a model goes in and evidence comes out."""
