"""The tables of the HTML and the PDF, a file for each topic."""
