"""The one tree search: branch and cut on a warm LP, with bounds that rest on no solver's word."""
