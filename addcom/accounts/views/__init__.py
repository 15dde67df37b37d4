PROSE = {"td": {"class": "prose"}}  # For a column of users' own words, which may break anywhere.
