"""The default method: a flow where no trip has a choice, else the arc model from the rush hours outwards."""
