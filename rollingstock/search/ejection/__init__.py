"""Mixed fleets where an empty run can stand in for any trip: prices give the bound, and ejection chains the plans."""
