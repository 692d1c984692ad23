"""From a spreadsheet of plants, under whatever headings, to the firms of a case."""
