"""From bytes to cells: text files and workbooks, whatever their columns mean."""
