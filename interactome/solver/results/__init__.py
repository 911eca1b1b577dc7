"""What a fit is and gives: its factors, scores and saved form."""
