"""The requests' time-expanded networks, a working timetable on them, and the cuts that they give."""
